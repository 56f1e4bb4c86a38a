"""Worst stretch at equal fleet size: our plan beside two usual patrol policies.

    python benchmarks/policies.py [--sites 200]

All three keep the same speed, acceleration, turn rate and charge time, and drive without error. They are
compared twice: on each site as it is, and with `spacing` taken away, so that vehicles can pass.
"""

from __future__ import annotations

import argparse
import heapq
from dataclasses import replace

import numpy as np
from sites import draw_site

from mc_planner import solve
from mc_planner.dispatch.assignments import gaps_of
from mc_planner.kinematics.motion import Motion
from mc_planner.model import Route, Scenario


def cycling(scenario: Scenario, count: int) -> float:
    """Vehicles evenly spaced in time on one tour that stops at each sensor it passes.

    On a line with spacing they cannot pass, so each tours an equal length. It is never made to wait for a
    neighbour, which can only help it.
    """
    motion, track, positions = Motion(scenario), scenario.track, scenario.sensors.positions

    def touring(stops: np.ndarray, vehicles: int) -> Route:
        tour = [*stops, stops[0] + track.length] if track.ring else [*stops, *stops[-2::-1]]
        if len(tour) == 1:
            return Route.parked(tour[0])
        route = motion.route(motion.places(tour), [scenario.vehicles.charge_time] * (len(tour) - 1))
        return Route(route.knots, np.arange(vehicles) * route.period / vehicles)

    routes = [touring(positions, count)]
    if scenario.vehicles.spacing and not track.ring:
        cuts = np.searchsorted(positions, np.linspace(positions[0], positions[-1], count + 1)[1:-1])
        routes = [touring(zone, 1) for zone in np.split(positions, cuts) if len(zone)]
    return float(np.max(gaps_of(scenario, routes) / scenario.sensors.periods))


def most_overdue(scenario: Scenario, count: int) -> float:
    """Each free vehicle goes to the sensor that has used most of its period, of those open to it.

    A sensor is open if no other vehicle is bound for it or, with spacing, for anywhere on the way there. The
    policy is scored for 20 longest periods, after two in which to settle.
    """
    motion, track, sensors = Motion(scenario), scenario.track, scenario.sensors
    positions, spacing = sensors.positions, scenario.vehicles.spacing
    laps = np.array([-1, 0, 1] if track.ring else [0]) * track.length
    ends = np.add.outer(laps, positions)
    drives = np.array(
        [[motion.time(*motion.places(sorted([start, end]))) for end in ends.flat] for start in positions]
    ).reshape(-1, *ends.shape)
    longest, last, worst = sensors.periods.max(), np.zeros(len(sensors)), 0.0
    free = [(0.0, index * len(sensors) // count) for index in range(count)]
    while (now := free[0][0]) < 22 * longest:
        _, here = heapq.heappop(free)
        others = [sensor for _, sensor in free]
        times = drives[here].copy()
        times[:, others] = np.inf
        for other in np.add.outer(laps, positions[others]).flat if spacing else ():
            way = np.sign(other - positions[here])
            times[(way * (other - ends) < spacing) & (way * (ends - positions[here]) > 0)] = np.inf
        times = times.min(axis=0)
        goal = int(np.argmax(np.where(times < np.inf, (now - last) / sensors.periods, -np.inf)))
        if (arrival := now + times[goal]) > 2 * longest:
            worst = max(worst, (arrival - last[goal]) / sensors.periods[goal])
        last[goal] = arrival + scenario.vehicles.charge_time
        heapq.heappush(free, (last[goal], goal))
    return max(worst, float(np.max((now - last) / sensors.periods)))


def report(title: str, table: np.ndarray) -> None:
    print(title)
    for name, column in zip(("ours", "cycling", "most overdue"), table.T, strict=True):
        print(
            f"  {name:13} median {np.median(column):.2f}, most {column.max():.2f}, over 1: {sum(column > 1)}"
        )
    ours, least, most = table[:, 0], table[:, 1:].min(axis=1), table[:, 1:].max(axis=1)
    best, tied = ours <= least * (1 + 1e-6), abs(ours - least) <= 1e-6 * least
    print(f"  ours is best on {best.sum()} of {len(table)}, {tied.sum()} of them ties")
    print(f"  not best on seeds {np.flatnonzero(~best).tolist()}")
    print(f"  worst on seeds {np.flatnonzero(ours > most * (1 + 1e-6)).tolist()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=200)
    spaced, passing = [], []
    for seed in range(parser.parse_args().sites):
        scenario, plan = draw_site(seed)
        count, free = plan.chargers, replace(scenario, vehicles=replace(scenario.vehicles, spacing=0.0))
        spaced.append((plan.stretch, cycling(scenario, count), most_overdue(scenario, count)))
        ours = solve(free, chargers=count, time_limit=None, work=100).stretch
        passing.append((ours, cycling(free, count), most_overdue(free, count)))
    report("With spacing", np.array(spaced))
    report("Where vehicles can pass", np.array(passing))


if __name__ == "__main__":
    main()
