"""Judges a recorded run by Gazebo's true poses alone. Not even the speeds in its odometry are believed."""

from itertools import combinations

import numpy as np
from shapely.geometry import LineString, Point

from mc_planner.control.sensing.pose import Pose
from mc_planner.io.stored.orders_json import orders_from_json
from mc_planner.model.tuning import Tuning
from mc_planner.sim.gazebo.robot import Robot
from mc_planner.sim.judging.score import Score

SAMPLE = 0.05


class Life:
    """The world from its start, or from a reset."""

    def __init__(self, scenario, heard):
        self.scenario, self.violations = scenario, heard["violations"]
        plans = [(time, orders_from_json(text)) for time, text in heard["plans"]]
        self.orders, self.ordered = [orders for _, orders in plans if orders.revision], plans[-1][0]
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
        return nearest - Robot.within(self.scenario.vehicles).diameter

    def straying(self):
        """The furthest that any vehicle was from the track, once it had been on it."""
        track, worst = LineString(self.scenario.track.points), 0.0
        for rows in self.poses.values():
            offsets = np.array([track.distance(Point(xy)) for xy in rows[:, 1:3]])
            worst = max(worst, offsets[np.logical_or.accumulate(offsets < 0.05)].max(initial=0))
        return worst

    def driven(self, name, since=0.0):
        rows = self.poses[name]
        return np.hypot(*np.diff(rows[rows[:, 0] >= since, 1:3], axis=0).T).sum()

    def _at(self, name, times):
        t, x, y, yaw, _ = self.poses[name].T
        return np.array([np.interp(times, t, column) for column in (x, y, np.unwrap(yaw))])
