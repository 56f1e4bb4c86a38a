"""Fleets and bounds on sites with stops, mixed periods, spacing, batteries and docks all at once.

    python benchmarks/whole_sites.py [--time-limit 20] [--only NAME ...]
    python benchmarks/whole_sites.py --draw SEED
    python benchmarks/whole_sites.py --relaxations 200 --time-limit 5

Exits 1 if a site has neither a valid plan nor a proof that there is none, or a fleet is over the best known.
All the cases must take at most 104 vehicles from 20 s on and 112 before, with bounds of at least 85% of that.
A relaxation eases one limit of one site. At most one in 100 may cost a vehicle, and none a deadline.
"""

from __future__ import annotations

import argparse
import copy
import json
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from real_sites import print_heading, print_row

from mc_planner import InputError, Scenario, solve, verify
from mc_planner.solver.bounds.single_lane import why_no_fleet_serves
from mc_planner.solver.problem import Problem

CASES = Path(__file__).with_name("cases") / "whole_sites.jsonl"
LONG_SECONDS = 20
MOST_VEHICLES = {True: 104, False: 112}
"""By whether the search is long."""
LEAST_PROVEN = 0.85
MOST_COSTLY = 0.01
RELAXATIONS = ("speed", "battery", "power", "slots", "docks", "periods")


class Result(NamedTuple):
    fleet: int | None
    """None if the plan is late."""
    bound: int
    seconds: float
    """Until that fleet was first reached."""
    is_impossible: bool


def planned(mapping: dict, arguments: argparse.Namespace) -> Result:
    """The time limit counts CPU time, so that other work on the machine does not matter."""
    scenario = Scenario.from_dict(mapping)
    reached: dict[int, float] = {}
    began = time.process_time()

    def note(plan) -> None:
        if (plan.gaps <= scenario.allowed_gaps * (1 + 1e-9)).all():
            reached.setdefault(plan.chargers, time.process_time() - began)

    time_limit = arguments.time_limit if arguments.work is None else None
    try:
        with mock.patch("time.monotonic", time.process_time):
            plan = solve(
                scenario, time_limit=time_limit, work=arguments.work, seed=arguments.seed, progress=note
            )
    except InputError:
        return Result(None, 0, 0.0, True)
    fleet = plan.chargers if verify(scenario, plan).valid else None
    is_impossible = why_no_fleet_serves(Problem.of(scenario)) is not None
    return Result(fleet, plan.lower_bound, reached.get(plan.chargers, 0.0), is_impossible)


def drawn(case: dict, cases: list[dict], random: np.random.Generator) -> dict:
    """A site on the same track, with its sensors and docks placed afresh, and another site's battery."""
    mapping = copy.deepcopy(case["scenario"])
    length = Scenario.from_dict(mapping).track.length
    sensors = mapping["sensors"]
    hops = random.uniform(0.1, 1.0, len(sensors) + 1).cumsum()
    for sensor, place in zip(sensors, random.permutation(hops[:-1]), strict=True):
        sensor["position"] = round(length * place / hops[-1], 1)
    docks = mapping["docks"]
    for number, dock in enumerate(docks):
        dock["position"] = round(length * (number + random.uniform(0.2, 0.8)) / len(docks))
    mapping["vehicles"]["battery"] = cases[random.integers(len(cases))]["scenario"]["vehicles"]["battery"]
    return {"name": case["name"], "scenario": mapping}


def relaxed(mapping: dict, kind: str, random: np.random.Generator) -> dict:
    """The site with one more dock, one more slot in each, or 2 to 50% more of something else."""
    mapping = copy.deepcopy(mapping)
    factor = 1 + float(np.exp(random.uniform(np.log(0.02), np.log(0.5))))
    docks = mapping["docks"]
    if kind == "speed":
        mapping["vehicles"]["max_speed"] *= factor
    elif kind == "battery":
        mapping["vehicles"]["battery"]["capacity"] *= factor
    elif kind == "docks":
        position = int(random.uniform(0, Scenario.from_dict(mapping).track.length))
        docks.append(docks[0] | {"id": "extra", "position": position})
    for sensor in mapping["sensors"]:
        sensor["period"] *= factor if kind == "periods" else 1
    for dock in docks:
        dock["power"] *= factor if kind == "power" else 1
        dock["slots"] += kind == "slots"
    return mapping


def compare_fleets(cases: list[dict], plan_all, arguments: argparse.Namespace) -> bool:
    print_heading("site", "best known", "fleet", "bound", "found after")
    passed = True
    rows = []
    for case, result in zip(cases, plan_all(case["scenario"] for case in cases), strict=True):
        known = case.get("best_known")
        if result.fleet is None:
            passed &= result.is_impossible or arguments.draw is not None
            print_row(
                case["name"], known, "proven impossible" if result.is_impossible else "NO PLAN", None, None
            )
            continue
        passed &= result.fleet <= (known or result.fleet)
        print_row(case["name"], known, result.fleet, result.bound, f"{result.seconds:.1f} s")
        if known or arguments.draw is not None:
            rows.append((known or 0, result.fleet, result.bound))
    known, fleets, bounds = np.sum(rows, axis=0)
    print_row(f"all {len(rows)}", known or None, fleets, bounds, None)
    print(f"\nThe bounds are {bounds / fleets:.1%} of the fleets.")
    if not arguments.only and arguments.draw is None:
        passed &= (
            fleets <= MOST_VEHICLES[arguments.time_limit >= LONG_SECONDS] and bounds >= LEAST_PROVEN * fleets
        )
    return passed


def compare_relaxations(cases: list[dict], plan_all, arguments: argparse.Namespace) -> bool:
    results = plan_all(case["scenario"] for case in cases)
    bases = [(case, result.fleet) for case, result in zip(cases, results, strict=True) if result.fleet]
    random = np.random.default_rng([arguments.seed, arguments.relaxations])
    trials = [
        (*bases[number % len(bases)], random.choice(RELAXATIONS)) for number in range(arguments.relaxations)
    ]
    costly = late = saving = 0
    results = plan_all([relaxed(case["scenario"], kind, random) for case, _, kind in trials])
    for (case, fleet, kind), result in zip(trials, results, strict=True):
        if result.fleet is None or result.fleet > fleet:
            print(f"{case['name']} with more {kind}: {fleet} -> {result.fleet or 'late'}", flush=True)
        late += result.fleet is None
        costly += (result.fleet or 0) > fleet
        saving += (result.fleet or fleet) < fleet
    print(f"Of {len(trials)} relaxations, {saving} save a vehicle, {costly} cost one, and {late} are late.")
    return not late and costly <= MOST_COSTLY * len(trials)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="just the sites whose names begin so")
    parser.add_argument("--draw", type=int, metavar="SEED", help="draw new sites of the same kinds")
    parser.add_argument("--relaxations", type=int, metavar="COUNT", help="ease one limit, so many times")
    parser.add_argument("--time-limit", type=float, default=LONG_SECONDS, help="seconds of CPU a site")
    parser.add_argument("--work", type=float, help="work a site, in place of the time limit")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="how many processes plan at once")
    arguments = parser.parse_args()

    cases = [json.loads(line) for line in CASES.read_text().splitlines()]
    if arguments.draw is not None:
        random = np.random.default_rng(arguments.draw)
        cases = [drawn(case, cases, random) for case in cases]
    cases = [case for case in cases if case["name"].startswith(tuple(arguments.only or [""]))]
    if not cases:
        parser.error(f"no site's name begins with {' or '.join(arguments.only)}")
    compare = compare_relaxations if arguments.relaxations else compare_fleets
    with ProcessPoolExecutor(arguments.jobs) as pool:
        return 0 if compare(cases, partial(pool.map, partial(planned, arguments=arguments)), arguments) else 1


if __name__ == "__main__":
    raise SystemExit(main())
