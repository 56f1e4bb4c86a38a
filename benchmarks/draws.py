"""Vehicles saved over Algorithm 2 on unrounded draws from the paper's distribution.

    python benchmarks/draws.py [--shapes line ring] [--sizes 100 1000] [--draws 3] [--time-limit 60]

Exits 1 if lines save under 5% in all, or rings under 12%.
"""

import argparse
import sys
from itertools import product

import numpy as np

from mc_planner import solve, verify
from mc_planner.model import Scenario, Sensors, Track, Vehicles
from mc_planner.solver.methods.paper import algorithm_2
from mc_planner.solver.problem import Problem

TARGETS = {"line": 0.05, "ring": 0.12}


def ideal(shape, length, positions, periods, speed=1.0):
    """A scenario in the paper's model."""
    track = Track.circle(length) if shape == "ring" else Track.line(length)
    sensors = Sensors([f"s{index}" for index in range(len(periods))], positions, periods)
    return Scenario(track, sensors, Vehicles(max_speed=speed))


def draw(shape, count, seed, *, mu_f=0.5, sigma_f=0.5, mu_x=0.5, sigma_x=0.5):
    """Frequencies and distances between neighbours are normal, and drawn again until they are positive."""
    random = np.random.default_rng([count, seed])

    def positive(mean, deviation):
        values = random.normal(mean, deviation, count)
        while (again := values <= 0).any():
            values[again] = random.normal(mean, deviation, again.sum())
        return values

    marks = np.append(0.0, np.cumsum(positive(mu_x, sigma_x)))
    return ideal(shape, marks[-1], marks[:-1], 1 / positive(mu_f, sigma_f))


def greedy(scenario):
    """Algorithm 2's count, from the first sensor."""
    return algorithm_2(Problem.of(scenario)).routes.vehicle_count


def verified(scenario, **options):
    plan = solve(scenario, **options)
    if not verify(scenario, plan).valid:
        sys.exit("a plan failed verification")
    return plan


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--shapes", nargs="+", choices=list(TARGETS), default=list(TARGETS))
    parser.add_argument("--sizes", nargs="+", type=int, default=[100, 1000])
    parser.add_argument("--draws", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    met = True
    print("| track | sensors | draws | Algorithm 2 | ours | bound | saved | least and most of one draw |")
    print("|---" * 8 + "|")
    for shape, size in product(options.shapes, options.sizes):
        rows = []
        for seed in range(options.first_seed, options.first_seed + options.draws):
            scenario = draw(shape, size, seed)
            plan = verified(scenario, time_limit=options.time_limit)
            rows.append((greedy(scenario), plan.chargers, plan.lower_bound))
        paper, ours, bound = np.sum(rows, axis=0)
        each = [1 - row[1] / row[0] for row in rows]
        saved = f"{1 - ours / paper:.1%} | {min(each):.1%} to {max(each):.1%}"
        print(f"| {shape} | {size:,} | {len(rows)} | {paper} | {ours} | {bound} | {saved} |", flush=True)
        met &= 1 - ours / paper >= TARGETS[shape]
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
