"""The CPU that `mc-planner simulate` takes here and in another checkout, on the same plans.

    python benchmarks/simulation.py OTHER_CHECKOUT [--hours 1] [--cases 4] [--day]

The other checkout plans each case, and both drive that plan at once. The cost of starting, measured by a run
of no length, is taken off both. It exits 1 if a verdict differs, or if the runs take over 1.1 times the
other's time. --day adds 24 hours of a fleet of 20 or more, here alone.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from multiprocessing import Pool
from pathlib import Path

import yaml

HERE = Path(__file__).resolve().parents[1]
MOST_TIME = 1.1
"""The CPU time allowed here, as a multiple of the other checkout's."""
NO_LENGTH = 0.1
SITES = {
    row["name"]: row["scenario"]
    for row in map(json.loads, (HERE / "benchmarks/cases/sites.jsonl").read_text().splitlines())
}
PASSES = {
    "track": {"shape": "ring", "points": [[0, 0], [1200, 0], [1200, 500], [600, 800], [0, 500]]},
    "sensors": [{"id": f"s{index}", "position": 70 * index + 9, "period": 900} for index in range(50)],
    "vehicles": {"max_speed": 1.5, "max_accel": 0.5, "max_turn_rate": 1, "spacing": 2},
    "margin": 0.05,
}
"""A ring of 3.5 km with corners, whose sensors are charged in passing."""
DOCKS = json.loads((HERE / "benchmarks/cases/docks.jsonl").read_text().splitlines()[0])["scenario"]
SMALL_RING = yaml.safe_load((HERE / "config/ring.yaml").read_text())
CASES = [
    ("fence-30", SITES["fence-30"], []),
    ("passes", PASSES, []),
    ("fence-30, a death", SITES["fence-30"], ["--fail", "mc1@600"]),
    ("powerline-20", SITES["powerline-20"], []),
    ("docks", DOCKS, []),
    ("tunnel-300", SITES["tunnel-300"], []),
    ("small ring, a death", SMALL_RING, ["--fail", "mc1@600"]),
    ("small ring, every step", SMALL_RING, ["--no-stride"]),
]
LARGE = "tunnel-300"


def run(checkout, site, seconds, options):
    """The outcome, and the CPU seconds of the whole command."""
    command = [sys.executable, "-m", "mc_planner", "simulate", site, "--json", "--work", "0", *options]
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        [*command, "--duration", str(seconds)], cwd=checkout, env=environment, capture_output=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if not done.stdout:
        raise RuntimeError(done.stderr.decode())
    return json.loads(done.stdout), after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def simulate(checkout, site, seconds, options):
    """The outcome, and the CPU seconds that it took beyond starting."""
    _, starting = run(checkout, site, NO_LENGTH, options)
    outcome, cpu = run(checkout, site, seconds, options)
    return outcome, cpu - starting


def share_one_core():
    """Two runs that take turns on a core suffer alike from whatever else the machine does."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def verdict(outcome):
    """Whether it was late, and how many sensors were cut off."""
    return "late" if outcome["violations"] else "on time", len(outcome["unreachable"])


def compare(other, folder, hours, cases):
    print("case                 vehicles  verdict: there, here      stretch         CPU s       strode")
    totals = [0.0, 0.0]
    same = True
    for name, scenario, options in cases:
        site = folder / "site.yaml"
        site.write_text(json.dumps(scenario))
        plan = folder / "plan.json"
        plan.write_text(json.dumps(run(other, site, NO_LENGTH, [])[0]["plan"]))
        jobs = [(checkout, site, 3600 * hours, [*options, "--plan", plan]) for checkout in (other, HERE)]
        with Pool(len(jobs), share_one_core) as pool:
            (theirs, their_cpu), (ours, our_cpu) = pool.starmap(simulate, jobs, chunksize=1)
        totals = [totals[0] + their_cpu, totals[1] + our_cpu]
        # A better replan may be short of fewer vehicles, which is the solver's doing.
        same &= verdict(theirs) == verdict(ours) and ours["missing"] <= theirs["missing"]
        print(
            f"{name:24} {ours['chargers']:4}  {verdict(theirs)} {verdict(ours)}  "
            f"{theirs['stretch']:.3f} {ours['stretch']:.3f}  {their_cpu:5.1f} {our_cpu:5.2f}  "
            f"{ours['strode'] / ours['duration']:.1%}",
            flush=True,
        )
    ratio = totals[1] / totals[0]
    print(f"{ratio:.3f} times the other's CPU time; the verdicts {'are the same' if same else 'DIFFER'}")
    return same and ratio <= MOST_TIME


def day(folder):
    site = folder / "site.yaml"
    site.write_text(json.dumps(SITES[LARGE]))
    outcome, cpu = simulate(HERE, site, 86400, [])
    hours = 24 * outcome["chargers"]
    print(
        f"a day of {LARGE}, {outcome['chargers']} vehicles: {cpu:.0f} s of CPU, {cpu / hours:.2f} s for each "
        f"vehicle-hour; {outcome['violations']} missed deadlines; strode {outcome['strode'] / 86400:.1%}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("other", type=Path)
    parser.add_argument("--hours", type=float, default=1)
    parser.add_argument("--cases", type=int, default=len(CASES), help="only the first so many")
    parser.add_argument("--day", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        passed = compare(options.other.resolve(), Path(folder), options.hours, CASES[: options.cases])
        if options.day:
            day(Path(folder))
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
