"""Fleet sizes and lower bounds on a file of cases, beside Algorithm 2 and the best known.

    python benchmarks/fleets.py CASES.jsonl

Each line of the file has name, shape, length, positions, periods and best_known; the speed is 1. Exits 1 if
the total is above the best known, the bound is over 10% below it, or under half the small cases are proven.
"""

import argparse
import json
import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from draws import greedy, ideal, verified

from mc_planner import solve

SMALL, SMALL_SECONDS, LARGE_SECONDS = 10, 5, 60


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", type=Path)
    groups, proofs, seconds = defaultdict(list), [], []
    for case in map(json.loads, parser.parse_args().cases.read_text().splitlines()):
        scenario = ideal(case["shape"], case["length"], case["positions"], case["periods"])
        small, began = len(case["periods"]) <= SMALL, time.monotonic()
        plan = verified(scenario, time_limit=SMALL_SECONDS if small else LARGE_SECONDS)
        if small:
            proofs.append(plan.optimal)
            seconds.append(time.monotonic() - began)
        at_once = solve(scenario, work=0).lower_bound
        row = 1, greedy(scenario), case["best_known"], plan.chargers, plan.lower_bound, at_once, plan.optimal
        groups[f"{case['shape']}s of {len(case['periods'])}"].append(row)
    groups["all"] = [row for rows in groups.values() for row in rows]
    print("| | cases | Algorithm 2 | best known | ours | bound | bound at once | proven optimal |")
    print("|---" * 8 + "|")
    for name, rows in groups.items():
        print("|", " | ".join([name, *map(str, np.sum(rows, axis=0))]), "|")
    if seconds:
        print(
            f"A small case took {np.median(seconds):.2f} s at the median, and {max(seconds):.2f} s at most."
        )
    known, ours, bound = np.sum(groups["all"], axis=0)[2:5]
    sys.exit(0 if ours <= known and bound >= 0.9 * ours and 2 * sum(proofs) >= len(proofs) else 1)


if __name__ == "__main__":
    main()
