"""Seeded physical scenarios in the closed loop, without faults or with one each.

    python benchmarks/closed_loop.py [--faults] [--sites 200] [--first 0] [--periods 20] [--jobs 2]

It exits 1 if spacing is breached or a deadline is missed; with --faults, if a reachable sensor is still late
two longest periods after vehicles have reached their new routes, and a plan exists for what remains.
"""

from __future__ import annotations

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from sites import Trial, trial

from mc_planner.sim.faults import RANDOM_KINDS


def spread(values: list[float]) -> str:
    if not values:
        return "none"
    return "median {:.2f}, 90% {:.2f}, most {:.2f}".format(*np.quantile(values, [0.5, 0.9, 1]))


def report_faults(trials: list[Trial]) -> None:
    print("fault       runs  servable  ever late  replans  recovery from the fault, in longest periods")
    for kind in (*RANDOM_KINDS, "all"):
        runs = [run for run in trials if kind in (run.fault, "all")]
        served = [run for run in runs if run.servable]
        late = [run.recovery for run in served if run.recovery]
        replans = max((run.replans for run in runs), default=0)
        print(f"{kind:11} {len(runs):4} {len(served):9} {len(late):10}  <= {replans:<5} {spread(late)}")
    served = [run for run in trials if run.servable]
    print("late after joining:", spread([run.late_after_joining for run in served if run.recovery]))
    print("runs that left a sensor unreachable:", sum(bool(run.unreachable) for run in trials))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", action="store_true")
    for name, default in {"--sites": 200, "--first": 0, "--periods": 20, "--jobs": 2}.items():
        parser.add_argument(name, type=int, default=default)
    options = parser.parse_args()
    run_one = partial(trial, faulty=options.faults, periods=options.periods)
    trials = []
    with ProcessPoolExecutor(options.jobs) as pool:
        for run in pool.map(run_one, range(options.first, options.first + options.sites)):
            print("ok" if run.passed else "FAILED", run, file=sys.stderr, flush=True)
            trials.append(run)

    sizes = [run.vehicles for run in trials]
    print(
        f"{len(trials)} sites, {min(sizes)} to {max(sizes)} vehicles, {options.periods} longest periods each"
    )
    print(f"least room beyond spacing {min(run.room for run in trials):.3f} m")
    print(f"furthest from the track {max(run.offset for run in trials):.3f} m")
    if options.faults:
        report_faults(trials)
    else:
        print("missed deadlines", sum(run.violations for run in trials))
        print("replans", sum(run.replans for run in trials))
        print("stretch as driven:", spread([run.stretch for run in trials]))
    failed = [run.seed for run in trials if not run.passed]
    print("failed seeds:", failed)
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
