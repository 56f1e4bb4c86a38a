"""The same seeded cases on this checkout and on another, in one run: fleets, routes and CPU time.

    python benchmarks/beside.py OTHER_CHECKOUT [--work 300] [--repeats 1] [--groups fleets sites ...]

Each checkout runs in a process of its own, and the two take turns case by case. Exits 1 if a fleet here is
larger, or if the cases take over 1.1 times the other's CPU time. With --same, also if any route differs.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parents[1]
CASES = HERE / "benchmarks" / "cases"
MOST_TIME = 1.1
"""The CPU time allowed here, as a multiple of the other checkout's."""


def read_lines(name):
    return [json.loads(line) for line in (CASES / name).read_text().splitlines()]


def case(name, track, positions, periods, vehicles=None, margin=0.0, **options):
    """A scenario and the options of `solve`, as plain values that either checkout can read."""
    return {
        "name": name,
        "track": track,
        "positions": np.asarray(positions, dtype=float).tolist(),
        "periods": np.asarray(periods, dtype=float).tolist(),
        "vehicles": vehicles or {"max_speed": 1.0},
        "margin": margin,
        "options": options,
    }


def fleets():
    for row in read_lines("fleets.jsonl"):
        track = {"shape": row["shape"], "length": row["length"]}
        yield case(row["name"], track, row["positions"], row["periods"])


def figure_1():
    periods = np.ones(175)
    periods[[20, 25, 30]] = 0.5, 0.25, 0.5
    yield case("figure 1", {"shape": "ring", "length": 8.75}, np.arange(175) / 20, periods)


def sites():
    for row in read_lines("sites.jsonl"):
        site = row["scenario"]
        positions = [sensor["position"] for sensor in site["sensors"]]
        periods = [sensor["period"] for sensor in site["sensors"]]
        yield case(row["name"], site["track"], positions, periods, site["vehicles"], site.get("margin", 0.0))


def corners():
    """Small tracks with corners, close sensors and most limits set. Every third has a fixed fleet."""
    limits = {"max_accel": 0.5, "max_turn_rate": 1.0, "charge_time": 2.0, "spacing": 1.5}
    for seed in range(24):
        random = np.random.default_rng(seed)
        angles = (np.arange(6) + random.uniform(0, 0.5, 6)) * np.pi / 3
        points = np.column_stack([np.cos(angles), np.sin(angles)]) * random.uniform(14, 20, (6, 1))
        track = {"shape": "line" if seed % 2 else "ring", "points": points.tolist()}
        count = random.integers(4, 25)
        vehicles = {name: value for name, value in limits.items() if random.random() < 0.7}
        vehicles["max_speed"] = 1.0
        positions = random.uniform(0, 60, count)
        periods = random.uniform(10, 90, count)
        chargers = None if seed % 3 else 3
        yield case(f"corners-{seed}", track, positions, periods, vehicles, 0.1, chargers=chargers)


def exhaustive():
    for small in fleets():
        if len(small["periods"]) == 5 and small["name"].endswith(("-0", "-1", "-2", "-3")):
            yield {**small, "options": {"method": "exact"}}


def draws():
    for shape in ("line", "ring"):
        for count, method in ((1000, "auto"), (200_000, "paper")):
            values = np.random.default_rng(count).normal(0.5, 0.5, (2, 4 * count))
            steps, frequencies = (row[row > 0][:count] for row in values)
            track = {"shape": shape, "length": steps.sum()}
            yield case(f"{shape}-{count}", track, np.cumsum(steps) - steps[0], 1 / frequencies, method=method)


GROUPS = {group.__name__: group for group in (fleets, figure_1, sites, corners, exhaustive, draws)}


def serve():
    """Solve each case that comes in on standard input, with the checkout on PYTHONPATH."""
    import scipy.optimize  # noqa: F401  Loaded here, so that no case is charged for it.

    from mc_planner import solve
    from mc_planner.model import Scenario, Sensors, Track, Vehicles

    for line in sys.stdin:
        asked = json.loads(line)
        ring = asked["track"]["shape"] == "ring"
        if "points" in asked["track"]:
            track = Track.through(asked["track"]["points"], ring=ring)
        else:
            track = (Track.circle if ring else Track.line)(asked["track"]["length"])
        ids = [f"s{index}" for index in range(len(asked["periods"]))]
        sensors = Sensors(ids, asked["positions"], asked["periods"])
        scenario = Scenario(track, sensors, Vehicles(**asked["vehicles"]), asked["margin"])

        began = time.process_time()
        plan = solve(scenario, time_limit=None, **asked["options"])
        seconds = time.process_time() - began
        routes = hashlib.sha256(plan.routes.knots.tobytes() + plan.routes.phases.tobytes()).hexdigest()
        answer = {"fleet": plan.chargers, "stretch": plan.stretch, "routes": routes, "seconds": seconds}
        print(json.dumps(answer), flush=True)


def start(checkout):
    environment = {**os.environ, "PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-B", __file__, "--serve"]
    return subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def ask(process, asked, repeats):
    """The answer of the quickest of `repeats` runs."""
    answers = []
    for _ in range(repeats):
        print(json.dumps(asked), file=process.stdin, flush=True)
        line = process.stdout.readline()
        if not line:
            sys.exit(f"a checkout failed on {asked['name']}")
        answers.append(json.loads(line))
    return min(answers, key=lambda answer: answer["seconds"])


def compare(cases, here, there, options):
    totals = Counter()
    for asked in cases:
        asked["options"]["work"] = options.work
        ours = ask(here, asked, options.repeats)
        theirs = ask(there, asked, options.repeats)
        same_routes = ours["routes"] == theirs["routes"]
        if ours["fleet"] > theirs["fleet"] or (options.same and not same_routes):
            our_plan, their_plan = (f"{each['fleet']} at {each['stretch']:.4f}" for each in (ours, theirs))
            print(f"{asked['name']} differs: {our_plan} here, {their_plan} there", file=sys.stderr)
        totals.update(
            cases=1,
            fleet_here=ours["fleet"],
            fleet_there=theirs["fleet"],
            larger=int(ours["fleet"] > theirs["fleet"]),
            same_routes=int(same_routes),
            seconds_here=ours["seconds"],
            seconds_there=theirs["seconds"],
        )
    return totals


def print_row(name, totals):
    counts = [str(totals[key]) for key in ("cases", "fleet_here", "fleet_there", "same_routes")]
    seconds = [f"{totals[key]:.2f} s" for key in ("seconds_here", "seconds_there")]
    ratio = f"{totals['seconds_here'] / totals['seconds_there']:.2f}"
    print("|", " | ".join([name, *counts, *seconds, ratio]), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", type=Path, help="the root of the other checkout")
    parser.add_argument("--work", type=float, default=300)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--groups", nargs="+", choices=list(GROUPS), default=list(GROUPS))
    parser.add_argument("--same", action="store_true", help="demand the very same routes")
    options = parser.parse_args()
    if not (options.other / "mc_planner" / "__init__.py").is_file():
        parser.error(f"{options.other} is not a checkout of mc_planner")

    print("| | cases | fleet here | fleet there | same routes | CPU here | CPU there | ratio |")
    print("|---" * 8 + "|")
    everything = Counter()
    with start(HERE) as here, start(options.other.resolve()) as there:
        for name in options.groups:
            totals = compare(GROUPS[name](), here, there, options)
            print_row(name, totals)
            everything.update(totals)
    print_row("all", everything)
    too_slow = everything["seconds_here"] > MOST_TIME * everything["seconds_there"]
    differs = options.same and everything["same_routes"] < everything["cases"]
    sys.exit(1 if everything["larger"] or too_slow or differs else 0)


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
