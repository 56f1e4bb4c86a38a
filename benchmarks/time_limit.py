"""Whether `solve` keeps its time limit on large sites with every limit set, and what fleet it has by then.

    python benchmarks/time_limit.py [--sizes 3000 30000] [--sites row ...] [--time-limit 5] [--cpu]

Each site is built in memory, so reading is left out. Exits 1 if a plan is not valid, or comes over 2 s late.
"""

import argparse
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from mc_planner import solve, verify
from mc_planner.model import Battery, DockKind, Scenario, Sensors, Track, Vehicles
from mc_planner.solver import solving

GRACE = 2.0
"""Seconds past the limit within which the plan must be there."""
LIMITS = {"max_speed": 1.0, "max_accel": 0.5, "max_turn_rate": 0.5, "charge_time": 10.0, "spacing": 2.0}


def site(track, positions, periods, charge_times=None, **limits):
    ids = [f"s{index}" for index in range(len(positions))]
    sensors = Sensors(ids, positions, periods, charge_times=charge_times)
    return Scenario(track, sensors, Vehicles(**{**LIMITS, **limits}), margin=0.1)


def winding(length, random):
    """A line with a corner every 25 m or so."""
    count = int(length / 25) + 2
    return Track.through(np.column_stack([np.arange(count) * 25.0, random.uniform(0, 12, count)]))


def row(count, random, shape=Track.line):
    """Sensors 1 m apart, with periods from ten minutes to an hour."""
    indices = np.arange(count)
    return site(shape(count), indices, 600 + 7919 * indices % 3000)


def ring_row(count, random):
    return row(count, random, Track.circle)


def crowded(count, random):
    """Sensors at random, 0.5 m apart on average: few hops are as long as `spacing`."""
    track = winding(count / 2, random)
    return site(track, random.uniform(0, track.length, count), random.uniform(900, 7200, count))


def sparse(count, random):
    """A ring with sensors 20 m apart on average, and a vehicle for every few."""
    track = Track.circle(20 * count)
    return site(track, random.uniform(0, track.length, count), random.uniform(300, 1800, count))


def passing(count, random):
    """Close sensors that need no stop."""
    track = winding(count, random)
    return site(track, random.uniform(0, track.length, count), random.uniform(60, 600, count), charge_time=0)


def with_every_key(track, count, random):
    """Sensors at random, with all that a site without docks can set."""
    positions = random.uniform(0, track.length, count)
    periods = random.choice([1800, 3600, 14400], count)
    charge_times = random.choice([np.nan, 5, 30], count)
    return site(track, positions, periods, charge_times, clearance=1.5, charge_radius=0.3, reverse=False)


def looping(count):
    """The points of a way that crosses itself every 900 m."""
    one_loop = np.array([[0, 0], [400, 0], [400, 100], [300, 100], [300, -100]])
    return np.concatenate([one_loop + np.array([400, -100]) * turn for turn in range(count // 450 + 1)])


def loops(count, random):
    return with_every_key(Track.through(looping(count)), count, random)


def ring_loops(count, random):
    points = looping(count)
    _, last_y = points[-1]
    return with_every_key(Track.through([*points, [0, last_y]], ring=True), count, random)


def ring_crowd(count, random):
    """Sensors 0.5 m apart on average."""
    return with_every_key(Track.circle(count / 2), count, random)


def hairpins(count, random):
    """Rows of 100 m in pairs. The two of a pair are within `clearance` of each other."""
    one_pair = np.array([[0, 0], [100, 0], [100, 1], [0, 1]])
    points = np.concatenate([one_pair + np.array([0, 6]) * pair for pair in range(count // 100 + 1)])
    return with_every_key(Track.through(points), count, random)


def battery(count, random):
    """Sensors 5 m apart on average, and vehicles that last some hours. The planner places the docks."""
    track = winding(5 * count, random)
    periods = random.choice([7200, 14400], count)
    carried = Battery(capacity=480 * 3600, reserve=0.15, idle_power=40, drive_energy=60, charge_power=50)
    scenario = site(track, random.uniform(0, track.length, count), periods, battery=carried)
    return replace(scenario, auto_docks=DockKind(power=400, slots=4, manoeuvre=20))


BUILDERS = (row, ring_row, crowded, sparse, passing, loops, ring_loops, ring_crowd, hairpins, battery)
SITES = {build.__name__: build for build in BUILDERS}


def measure(scenario, time_limit, clock):
    """The plan, when the first valid one came, and when `solve` returned."""
    valid_at = []

    def note(plan):
        if plan.stretch <= (1 - scenario.margin) * (1 + 1e-9):
            valid_at.append(clock() - began)

    began = clock()
    plan = solve(scenario, time_limit=time_limit, progress=note)
    return plan, min(valid_at, default=np.inf), clock() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sizes", nargs="+", type=int, default=[3000, 30_000])
    parser.add_argument("--sites", nargs="+", choices=list(SITES), default=list(SITES))
    parser.add_argument("--time-limit", type=float, default=5.0)
    parser.add_argument(
        "--cpu", action="store_true", help="count CPU time, the limit too: for a busy machine"
    )
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.monotonic
    solving.time = SimpleNamespace(monotonic=clock)

    print("| site | sensors | vehicles | bound | valid | first valid plan | returned |")
    print("|---" * 7 + "|")
    kept = True
    for name in options.sites:
        for count in options.sizes:
            scenario = SITES[name](count, np.random.default_rng(count))
            plan, first, last = measure(scenario, options.time_limit, clock)
            valid = verify(scenario, plan).valid
            kept &= valid and last <= options.time_limit + GRACE
            counts = f"{count:,} | {plan.chargers:,} | {plan.lower_bound:,}"
            print(
                f"| {name} | {counts} | {'yes' if valid else 'NO'} | {first:.1f} s | {last:.1f} s |",
                flush=True,
            )
    sys.exit(0 if kept else 1)


if __name__ == "__main__":
    main()
