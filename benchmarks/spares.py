"""Rings of kilometres with docks, each driven with three spares named and no fault.

    python benchmarks/spares.py [--hours 2] [--jobs 2] [NAME ...]

Exits 1 if a run has a replan, a missed deadline, a deadlock, an overlap, a flat vehicle or a breach of
`clearance`.
"""

import argparse
import json
import sys
from dataclasses import replace
from functools import partial
from multiprocessing import Pool
from pathlib import Path

from mc_planner import InputError, Scenario, simulate, solve
from mc_planner.model import default_names

SPARES = 3
LONG_SEARCH = 20.0
"""Seconds of search for a site that gets no plan in the default time."""
CASES = Path(__file__).parent / "cases" / "whole_sites.jsonl"


def drive(case, hours):
    """A line on the run, and whether it passed."""
    scenario = Scenario.from_dict(case["scenario"])
    try:
        plan = solve(scenario)
    except InputError:
        plan = solve(scenario, time_limit=LONG_SEARCH)
    vehicles = replace(scenario.vehicles, names=default_names(plan.chargers + SPARES))
    outcome = simulate(replace(scenario, vehicles=vehicles), plan, 3600 * hours)
    room = outcome.least_distance - vehicles.ground_clearance
    missed = outcome.history.violations.sum()
    troubles = [*outcome.deadlocked, *outcome.overlaps, *outcome.flat]
    line = (
        f"{case['name']:8} {plan.chargers:2} vehicles, stretch {plan.stretch:.2f}: "
        f"{outcome.replans} replans, {missed} missed deadlines, "
        f"{room:.2f} m beyond clearance {troubles or ''}"
    )
    return line, not (outcome.replans or missed or troubles or room < 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--hours", type=float, default=2)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    rings = [case for case in map(json.loads, CASES.read_text().splitlines()) if "ring-" in case["name"]]
    chosen = [case for case in rings if not options.names or case["name"] in options.names]
    failures = 0
    with Pool(options.jobs) as pool:
        for line, passed in pool.imap(partial(drive, hours=options.hours), chosen):
            failures += not passed
            print(line, flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
