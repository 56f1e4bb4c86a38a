"""How `--method paper` grows from 100,000 to 1,000,000 sensors, and what it costs beside a plain Python loop.

    python benchmarks/scale.py

Times are CPU seconds, the least of a few runs. Exits 1 if a target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mc_planner import load_scenario, solve

SIZES = 100_000, 1_000_000
MOST_GROWTH, MOST_MEGABYTES, MOST_LOOPS = 12, 2000, 5


def write_scenario(folder, count, shape, shuffled):
    """Distances and frequencies from the paper's distribution: the positive part of N(0.5, 0.5)."""
    rng = np.random.default_rng(count)
    steps, frequencies = (draws[draws > 0][:count] for draws in rng.normal(0.5, 0.5, (2, 2 * count)))
    rows = np.column_stack([np.arange(count), np.cumsum(steps), 1 / frequencies])
    length = rows[-1, 1] + 0.5
    if shuffled:
        rng.shuffle(rows)
    np.savetxt(folder / "sensors.csv", rows, "s%d,%.6f,%.6f", header="id,position,period", comments="")
    path = folder / "scenario.yaml"
    path.write_text(
        f"track: {{shape: {shape}, length: {length}}}\n"
        "sensors: {file: sensors.csv}\n"
        "vehicles: {max_speed: 1}\n"
    )
    return path


def whole_command(path):
    """CPU seconds and peak megabytes of a fresh process, from the CSV file to the verified plan."""
    command = [sys.executable, "-m", "mc_planner", "plan", str(path), "--method", "paper"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def plain_loop(positions, periods):
    """Algorithm 2 alone, on sorted lists: the zones' ends, with no routes, bound or verification."""
    zones, start, end, limit = [], positions[0], positions[0], float("inf")
    for position, period in zip(positions, periods, strict=True):
        radius = period / 2
        if position > limit or position - start > radius:
            zones.append((start, end))
            start, limit = position, position + radius
        elif position + radius < limit:
            limit = position + radius
        end = position
    zones.append((start, end))
    return zones


def timed(job):
    began = time.process_time()
    result = job()
    return time.process_time() - began, result


def beside_the_loop(path, repeats):
    scenario = load_scenario(path)
    order = np.argsort(scenario.sensors.positions)
    lists = scenario.sensors.positions[order].tolist(), scenario.sensors.periods[order].tolist()
    loop = ours = float("inf")
    for _ in range(repeats):
        seconds, zones = timed(lambda: plain_loop(*lists))
        loop = min(loop, seconds)
        fresh = replace(scenario, sensors=replace(scenario.sensors))  # so that each run sorts them again
        seconds, plan = timed(partial(solve, fresh, method="paper"))
        ours = min(ours, seconds)
    # The loop loses a few exact ties to rounding.
    assert plan.stretch <= 1 + 1e-6 and 0 <= len(zones) - plan.chargers <= 10, (plan.chargers, len(zones))
    return loop, ours


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shape", choices=["line", "ring"], default="line")
    parser.add_argument("--shuffled", action="store_true", help="list the sensors in random order")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    seconds, megabytes = [], []
    with tempfile.TemporaryDirectory() as folder:
        for count in SIZES:
            path = write_scenario(Path(folder), count, options.shape, options.shuffled)
            spent, peak = min(whole_command(path) for _ in range(options.repeats))
            print(f"{count:>9,} sensors, CSV to verified plan: {spent:.2f} s, {peak:.0f} MB")
            seconds.append(spent)
            megabytes.append(peak)
        loop, ours = beside_the_loop(path, options.repeats)
    growth = seconds[1] / seconds[0], megabytes[1] / megabytes[0]
    print(f"growth: {growth[0]:.1f} times in time, {growth[1]:.1f} in memory (target: {MOST_GROWTH})")
    print(f"solve and verify: {ours:.2f} s; plain loop: {loop:.2f} s")
    print(f"that is {ours / loop:.1f} times the loop (target: {MOST_LOOPS})")
    sys.exit(max(growth) > MOST_GROWTH or megabytes[1] > MOST_MEGABYTES or ours > MOST_LOOPS * loop)


if __name__ == "__main__":
    main()
