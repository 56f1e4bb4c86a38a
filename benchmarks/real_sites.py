"""Fleets and bounds on sites where stops take time and periods differ, and whether the plans can be driven.

    python benchmarks/real_sites.py [--time-limit 30] [--only NAME ...]
    python benchmarks/real_sites.py --draw SEED
    python benchmarks/real_sites.py --simulate --plans DIRECTORY

Exits 1 if a plan is not valid, if a fleet is over the best known, or if a simulated run goes wrong. The whole
file of cases must also take at most 146 vehicles, with bounds that sum to at least 82% of that.
"""

from __future__ import annotations

import argparse
import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from mc_planner import Plan, Scenario, load_plan, save_plan, simulate, solve, verify

CASES = Path(__file__).with_name("cases") / "sites.jsonl"
MOST_VEHICLES = 146
LEAST_PROVEN = 0.82
MOST_SIMULATED_SENSORS = 100
SIMULATED_PERIODS = 2
LEAST_CLEARANCE = 0.95
"""The share of `clearance` that `mc-planner simulate` asks for."""

DAY = 86_400
PERIOD_STEP = 300
"""Drawn periods are multiples of five minutes."""
PERIOD_CLASSES = (900, 1800, 3600, 7200, 14_400, 21_600, 28_800, DAY)


class Site(NamedTuple):
    name: str
    scenario: Scenario
    released: int | None = None
    """The fleet of release 0.1.0, which stops at every sensor on every pass."""
    best_known: int | None = None


def read_sites(cases: list[dict]) -> Iterator[Site]:
    for case in cases:
        yield Site(case["name"], Scenario.from_dict(case["scenario"]), case["released"], case["best_known"])


def draw_sites(cases: list[dict], seed: int) -> Iterator[Site]:
    """For each case, a site of its shape and size. All else is drawn afresh, the vehicles from any case."""
    random = np.random.default_rng(seed)
    for case in cases:
        track = case["scenario"]["track"]
        count = len(case["scenario"]["sensors"])
        hops = np.round(track["length"] / count * random.uniform(0.5, 1.5, count))
        positions = np.append(0.0, hops.cumsum())
        length = positions[-1] if track["shape"] == "ring" else positions[-2]
        vehicles = cases[random.integers(len(cases))]["scenario"]["vehicles"]
        periods = draw_periods(count, 6 * vehicles["charge_time"], random)
        sensors = [
            {"id": f"s{number}", "position": float(positions[number]), "period": float(period)}
            for number, period in enumerate(periods)
        ]
        track = {"shape": track["shape"], "length": float(length)}
        mapping = case["scenario"] | {"track": track, "vehicles": vehicles, "sensors": sensors}
        yield Site(case["name"], Scenario.from_dict(mapping))


def draw_periods(count: int, shortest: float, random: np.random.Generator) -> np.ndarray:
    """A few classes, or a spread up to a day, or periods that grow with the distance from a base station."""
    classes = np.array([period for period in PERIOD_CLASSES if period >= shortest])
    least = random.choice(classes[:3])
    kind = random.choice(["classes", "spread", "base station"])
    if kind == "classes":
        longer = random.choice(classes[classes > least], random.integers(1, 4), replace=False)
        chosen = np.append(least, np.sort(longer))
        weights = np.arange(1, len(chosen) + 1)
        return random.choice(chosen, count, p=weights / weights.sum())
    if kind == "spread":
        periods = least * (DAY / least) ** random.random(count)
    else:
        traffic = np.linspace(1.0, 1 / count, count) * random.uniform(0.8, 1.25, count)
        periods = np.minimum(least / traffic, DAY)
    return np.round(periods / PERIOD_STEP) * PERIOD_STEP


def timed_plan(site: Site, arguments: argparse.Namespace) -> tuple[Plan, float]:
    """The plan, and the seconds after which its fleet was first reached."""
    clock = time.process_time if arguments.cpu else time.monotonic
    time_limit = arguments.time_limit if arguments.work is None else None
    reached: dict[int, float] = {}
    began = clock()

    def note(plan: Plan) -> None:
        reached.setdefault(plan.chargers, clock() - began)

    with mock.patch("time.monotonic", clock):
        plan = solve(
            site.scenario, time_limit=time_limit, work=arguments.work, seed=arguments.seed, progress=note
        )
    if arguments.plans:
        save_plan(plan, arguments.plans / f"{site.name}.json")
    return plan, reached[plan.chargers]


def print_row(*cells: object) -> None:
    print("|", " | ".join("" if cell is None else str(cell) for cell in cells), "|", flush=True)


def print_heading(*cells: str) -> None:
    print_row(*cells)
    print("|---" * len(cells) + "|")


def compare_fleets(sites: list[Site], arguments: argparse.Namespace) -> bool:
    print_heading("site", "release 0.1.0", "best known", "fleet", "bound", "found after", "method")
    passed = True
    rows = []
    for site in sites:
        plan, seconds = timed_plan(site, arguments)
        valid = verify(site.scenario, plan).valid
        passed &= valid and plan.chargers <= (site.best_known or plan.chargers)
        row = site.released, site.best_known, plan.chargers, plan.lower_bound
        print_row(site.name, *row, f"{seconds:.1f} s", plan.method if valid else "NOT VALID")
        rows.append(row)
    released, best_known, fleets, bounds = (sum(filter(None, column)) for column in zip(*rows, strict=True))
    print_row("all", released or None, best_known or None, fleets, bounds, None, None)
    print(f"\nThe bounds are {bounds / fleets:.1%} of the fleets.")
    if arguments.cases == CASES and not arguments.only and arguments.draw is None:
        passed &= fleets <= MOST_VEHICLES and bounds >= LEAST_PROVEN * fleets
    return passed


def drive_plans(sites: list[Site], arguments: argparse.Namespace) -> bool:
    print_heading("site", "fleet", "simulated", "visits", "missed", "worst gap / period", "least spacing")
    passed = True
    for site in sites:
        scenario = site.scenario
        if len(scenario.sensors) > MOST_SIMULATED_SENSORS:
            continue
        stored = arguments.plans and arguments.plans / f"{site.name}.json"
        plan = load_plan(stored) if stored and stored.exists() else timed_plan(site, arguments)[0]
        duration = SIMULATED_PERIODS * float(scenario.sensors.periods.max())
        outcome = simulate(scenario, plan, duration, seed=arguments.seed)
        history = outcome.history
        missed = int(history.violations.sum())
        worst = (history.worst_gaps / scenario.sensors.periods).max()
        spacing = f"{outcome.least_spacing:.1f} m" if scenario.vehicles.spacing else None
        visits = int(history.visits.sum())
        print_row(
            site.name, plan.chargers, f"{duration / 3600:.0f} h", visits, missed, f"{worst:.3f}", spacing
        )
        kept_apart = outcome.least_distance >= LEAST_CLEARANCE * scenario.vehicles.ground_clearance
        passed &= not missed and kept_apart and not outcome.deadlocked and not outcome.replans
    return passed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="?", type=Path, default=CASES)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="just these sites")
    parser.add_argument("--draw", type=int, metavar="SEED", help="draw new sites of the same kinds")
    parser.add_argument("--time-limit", type=float, default=30.0, help="seconds a site")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for a machine that is busy")
    parser.add_argument("--work", type=float, help="work a site, in place of the time limit")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plans", type=Path, help="keep the plans here; --simulate drives those it finds")
    parser.add_argument("--simulate", action="store_true", help="drive the sites of up to 100 sensors")
    arguments = parser.parse_args()

    cases = [json.loads(line) for line in arguments.cases.read_text().splitlines()]
    unknown = set(arguments.only or ()) - {case["name"] for case in cases}
    if unknown:
        parser.error(f"{arguments.cases} has no site named {', '.join(sorted(unknown))}")
    if arguments.plans:
        arguments.plans.mkdir(parents=True, exist_ok=True)
    sites = read_sites(cases) if arguments.draw is None else draw_sites(cases, arguments.draw)
    chosen = [site for site in sites if not arguments.only or site.name in arguments.only]
    run = drive_plans if arguments.simulate else compare_fleets
    return 0 if run(chosen, arguments) else 1


if __name__ == "__main__":
    raise SystemExit(main())
