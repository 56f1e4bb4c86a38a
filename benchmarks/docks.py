"""Fleets and bounds for vehicles with batteries, beside the plain plan that docks on every lap.

python benchmarks/docks.py [--time-limit 8] [--auto] [CASES.jsonl]
"""

from __future__ import annotations

import argparse
import json
import time
from pathlib import Path

from mc_planner import Scenario, solve, verify

CASES = Path(__file__).with_name("cases") / "docks.jsonl"


def with_placed_docks(mapping: dict) -> dict:
    """The same site, with docks of the same kind wherever the planner wants them."""
    kind = {key: mapping["docks"][0][key] for key in ("power", "slots", "manoeuvre")}
    return mapping | {"docks": {"auto": True, **kind}}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="?", type=Path, default=CASES)
    parser.add_argument("--time-limit", type=float, default=8.0)
    parser.add_argument("--auto", action="store_true", help="let the planner place the docks")
    arguments = parser.parse_args()

    print("| site | docking every lap | mc_planner | lower bound | docks | lowest charge | seconds |")
    print("|---|---|---|---|---|---|---|")
    plain = fleets = bounds = failures = 0
    for case in map(json.loads, arguments.cases.read_text().splitlines()):
        mapping = with_placed_docks(case["scenario"]) if arguments.auto else case["scenario"]
        scenario = Scenario.from_dict(mapping)
        began = time.monotonic()
        plan = solve(scenario, time_limit=arguments.time_limit)
        seconds = time.monotonic() - began
        verdict = verify(scenario, plan)
        fleet = plan.chargers if verdict.valid else "invalid"
        print(
            f"| {case['name']} | {case['every_lap']} | {fleet} | {plan.lower_bound} | {len(plan.docks)} "
            f"| {verdict.lowest_charge:.0%} | {seconds:.1f} |"
        )
        plain += case["every_lap"]
        fleets += plan.chargers
        bounds += plan.lower_bound
        failures += not verdict.valid or plan.chargers > case["every_lap"]
    print(f"| all | {plain} | {fleets} | {bounds}, or {bounds / fleets:.0%} | | | |")
    return int(failures > 0)


if __name__ == "__main__":
    raise SystemExit(main())
