"""Worst stretch at equal fleet size: our plan beside two usual patrol policies.

    python benchmarks/policies.py [--sites 200]

All three keep the same speed, acceleration, turn rate and charge time, and drive without error. Only ours
keeps `spacing`: the two policies may drive through each other, which can only help them.
"""

from __future__ import annotations

import argparse
import heapq

import numpy as np
from sites import draw_site

from mc_planner.model import Route, Scenario
from mc_planner.solver.motion import Motion
from mc_planner.solver.remaining_team import gaps_of


def cycling(scenario: Scenario, count: int) -> float:
    """Vehicles evenly spaced in time on one tour that stops at each sensor it passes."""
    motion, track, positions = Motion(scenario), scenario.track, scenario.sensors.positions
    tour = [*positions, positions[0] + track.length] if track.ring else [*positions, *positions[-2::-1]]
    route = motion.route(motion.places(tour), [scenario.vehicles.charge_time] * (len(tour) - 1))
    gaps = gaps_of(scenario, [Route(route.knots, np.arange(count) * route.period / count)])
    return float(np.max(gaps / scenario.sensors.periods))


def most_overdue(scenario: Scenario, count: int) -> float:
    """Each free vehicle goes to the unclaimed sensor that has used most of its period.

    It is scored for 20 longest periods, after two in which to settle.
    """
    motion, track, sensors = Motion(scenario), scenario.track, scenario.sensors

    def drive(start: float, end: float) -> float:
        ends = [end - track.length, end, end + track.length] if track.ring else [end]
        return min(motion.time(*motion.places(sorted([start, goal]))) for goal in ends)

    drives = [[drive(start, end) for end in sensors.positions] for start in sensors.positions]
    longest, last, worst = sensors.periods.max(), np.zeros(len(sensors)), 0.0
    free = [(0.0, index * len(sensors) // count) for index in range(count)]
    while (now := free[0][0]) < 22 * longest:
        _, here = heapq.heappop(free)
        urgency = (now - last) / sensors.periods
        urgency[[sensor for _, sensor in free]] = -np.inf
        goal = int(np.argmax(urgency))
        arrival = now + drives[here][goal]
        if arrival > 2 * longest:
            worst = max(worst, (arrival - last[goal]) / sensors.periods[goal])
        last[goal] = arrival + scenario.vehicles.charge_time
        heapq.heappush(free, (last[goal], goal))
    return worst


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=200)
    rows = []
    for seed in range(parser.parse_args().sites):
        scenario, plan = draw_site(seed)
        rows.append((plan.stretch, cycling(scenario, plan.chargers), most_overdue(scenario, plan.chargers)))
    table = np.array(rows)
    for name, column in zip(("ours", "cycling", "most overdue"), table.T, strict=True):
        print(
            f"{name:13} median {np.median(column):.2f}  worst {column.max():.2f}  late on {(column > 1).sum()}"
        )
    ours, least, most = table[:, 0], table[:, 1:].min(axis=1), table[:, 1:].max(axis=1)
    best, tied = ours <= least * (1 + 1e-6), abs(ours - least) <= 1e-6 * least
    print(f"ours is best on {best.sum()} of {len(table)}, {tied.sum()} of them ties")
    print(
        f"ours is worst on {(ours > most * (1 + 1e-6)).sum()}; not best on seeds {np.flatnonzero(~best).tolist()}"
    )


if __name__ == "__main__":
    main()
