"""Judges a recorded run by Gazebo's true poses alone. Not even the speeds in its odometry are believed."""

from itertools import combinations, pairwise

import numpy as np
from shapely.geometry import MultiLineString, Point

from mc_planner.control.sensing.pose import Pose
from mc_planner.io.stored.orders_json import orders_from_json
from mc_planner.kinematics.slots import fan_of
from mc_planner.model.tuning import Tuning
from mc_planner.sim.gazebo.robot import RobotDesign
from mc_planner.sim.judging.score import Score

SAMPLE = 0.05
ON_A_PAD = 0.2
"""Metres from a slot within which a vehicle is in it."""


class Life:
    """The world from its start, or from a reset."""

    def __init__(self, scenario, heard):
        self.scenario = scenario
        self.violations = heard["violations"]
        self.charges = {name: np.array(rows) for name, rows in heard["charges"].items()}
        self.signals = heard["docks"]
        plans = [(time, orders_from_json(text)) for time, text in heard["plans"]]
        self.orders = [orders for _, orders in plans if orders.revision]
        self.ordered = min(time for time, orders in plans if orders.revision == plans[-1][1].revision)
        self.poses = {name: np.array(rows) for name, rows in heard["poses"].items()}
        self.end = max(rows[-1, 0] for rows in self.poses.values())

    def joined(self, index):
        """When the last vehicle was due on its route, under the orders at `index`."""
        return max(join.time for join in self.orders[index].joins.values())

    def gaps(self, since):
        """Each sensor's worst gap from `since` on, over its period."""
        score = Score(self.scenario, Tuning(), list(self.poses), since)
        times = np.arange(since, self.end, SAMPLE)
        columns = {}
        for name in self.poses:
            x, y, yaw = self._at(name, times)
            speeds = np.hypot(np.gradient(x, SAMPLE), np.gradient(y, SAMPLE))
            columns[name] = np.column_stack([times, x, y, yaw, speeds]).tolist()
        for index, now in enumerate(times):
            score.sample(now, {name: Pose(*rows[index]) for name, rows in columns.items()}, ())
        return score.log.history(times[-1]).worst_gaps / self.scenario.sensors.periods

    def clearance(self, names=None):
        """The least distance between the outlines of two vehicles, ever."""
        times = np.arange(0, self.end, SAMPLE)
        places = [self._at(name, times)[:2] for name in names or self.poses]
        nearest = min(np.hypot(*(a - b)).min() for a, b in combinations(places, 2))
        return nearest - RobotDesign.within(self.scenario.vehicles).diameter

    def straying(self):
        """The furthest that any vehicle was from the track and the docks' runs, once it had been on them."""
        runs = [[fan.hub, slot] for fan in self._fans() for slot in fan.slots]
        track = MultiLineString([self.scenario.track.points.tolist(), *runs])
        worst = 0.0
        for rows in self.poses.values():
            offsets = np.array([track.distance(Point(xy)) for xy in rows[:, 1:3]])
            worst = max(worst, offsets[np.logical_or.accumulate(offsets < 0.05)].max(initial=0))
        return worst

    def dockings(self, name):
        """The start and end of each signal to a dock during which a vehicle truly stood in its slot."""
        slots = {fan.dock.id: np.array(fan.slots) for fan in self._fans()}
        stays = []
        for (start, dock), (end, _) in pairwise(self.signals[name]):
            places = self._at(name, np.linspace(start, end, 10))[:2].T
            if dock and any(np.hypot(*(places - slot).T).max() < ON_A_PAD for slot in slots[dock]):
                stays.append((start, end))
        return stays

    def charge(self, name, time):
        return np.interp(time, *self.charges[name].T)

    def driven(self, name, since=0.0):
        rows = self.poses[name]
        return np.hypot(*np.diff(rows[rows[:, 0] >= since, 1:3], axis=0).T).sum()

    def _fans(self):
        return [fan_of(self.scenario, dock, Tuning()) for dock in self.orders[0].plan.docks]

    def _at(self, name, times):
        t, x, y, yaw, _ = self.poses[name].T
        return np.array([np.interp(times, t, column) for column in (x, y, np.unwrap(yaw))])


def assert_well_kept(title, heard, life, since):
    gaps, clearance, straying = life.gaps(since), life.clearance(), life.straying()
    (start, began), (end, ended) = heard["marks"]["start"], heard["marks"]["end"]
    print(
        f"\n{title}: judged from {since:.1f} to {life.end:.1f} s, worst gap {gaps.max():.3f} of its period "
        f"(planned {life.orders[-1].plan.stretch:.3f}), clearance {clearance:.2f} m, "
        f"straying {straying:.3f} m, {(end - start) / (ended - began):.2f} times real time"
    )
    assert gaps.max() <= 1
    assert clearance > 0
    assert straying <= 0.2
