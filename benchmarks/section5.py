"""The paper's Section 5: greedy beside optimal and ours, over its four sweeps, for 5 and 10 sensors.

    python benchmarks/section5.py [--shape ring] [--most-draws 5000] [--jobs N] [--cache FILE]

Each point is drawn until every mean is known to 1% at 90% confidence, as in the paper, or --most-draws is
reached. The optimum of each draw lies between our proven bound and our plan, so it is plotted as that band.
The search has a fixed amount of work, so the figures do not depend on the machine's speed or on --jobs.
"""

import argparse
import json
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from draws import draw, greedy

from mc_planner import solve
from mc_planner.solver.bounds.arguments import Bound
from mc_planner.solver.budget import Budget
from mc_planner.solver.problem import Problem
from mc_planner.solver.search import fewer

SWEEPS = {
    "mu_f": r"mean frequency $\mu_f$",
    "sigma_f": r"its deviation $\sigma_f$",
    "mu_x": r"mean distance $\mu_{\Delta x}$",
    "sigma_x": r"its deviation $\sigma_{\Delta x}$",
}
VALUES, SIZES = (0.1, 0.3, 0.5, 0.7, 0.9), (5, 10)
BATCH, WORK = 50, 150
INTERVAL, Z_90 = 0.01, 1.645


def counts(shape, size, parameters, seed):
    """Algorithm 2's fleet, ours and the bound. This is `solve` without its search for more slack."""
    scenario = draw(shape, size, seed, **parameters)
    plan = solve(scenario, time_limit=None, work=0)
    ours, bound = plan.chargers, plan.lower_bound
    for found in fewer(Problem.of(scenario), ours, Budget(WORK), bound=bound, seed=0):
        if isinstance(found, Bound):
            bound = found.count
        else:
            ours = found.routes.vehicle_count
    return greedy(scenario), ours, bound


def interval(rows):
    """The widest half-interval of the three means at 90% confidence, as a share of its mean."""
    return float(np.max(Z_90 * np.std(rows, axis=0, ddof=1) / np.sqrt(len(rows)) / np.mean(rows, axis=0)))


def sample(options):
    """The draws of each point, by size, parameter and value. All four sweeps share the middle point."""
    cache = json.loads(options.cache.read_text()) if options.cache and options.cache.exists() else {}
    points = {}
    with ProcessPoolExecutor(options.jobs) as pool:
        for size, name, value in product(SIZES, SWEEPS, VALUES):
            parameters = dict.fromkeys(SWEEPS, 0.5) | {name: value}
            rows = cache.setdefault(f"{options.shape} {size} {parameters} {WORK}", [])
            while len(rows) < options.most_draws and (len(rows) < BATCH or interval(rows) > INTERVAL):
                seeds = range(len(rows), min(len(rows) + BATCH, options.most_draws))
                rows += pool.map(partial(counts, options.shape, size, parameters), seeds)
                if options.cache:
                    options.cache.with_suffix(".part").write_text(json.dumps(cache))
                    options.cache.with_suffix(".part").replace(options.cache)
            points[size, name, value] = np.array(rows[: options.most_draws])
            print(f"{size} sensors, {name} = {value}: {len(rows)} draws, ±{interval(rows):.1%}", flush=True)
    return points


def plot(points, shape, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5.5), constrained_layout=True)
    axes = figure.subplots(2, len(SWEEPS), sharex="col", sharey="row", gridspec_kw={"height_ratios": [2, 1]})
    for (name, label), (top, bottom) in zip(SWEEPS.items(), axes.T, strict=True):
        for size, colour in zip(SIZES, ("tab:blue", "tab:orange"), strict=True):
            paper, ours, bound = np.array([points[size, name, value].mean(axis=0) for value in VALUES]).T
            top.plot(VALUES, paper, "s--", color=colour, markersize=4, label=f"greedy-{size}")
            top.plot(VALUES, ours, "o-", color=colour, markersize=4, label=f"ours-{size}")
            top.fill_between(VALUES, bound, ours, color=colour, alpha=0.3, label=f"optimal-{size}")
            bottom.plot(VALUES, paper / ours, "o-", color=colour, markersize=4)
            bottom.fill_between(VALUES, paper / ours, paper / bound, color=colour, alpha=0.3)
        bottom.axhline(1.5, color="grey", linestyle=":", label="the paper's 1.5")
        bottom.set(xlabel=label, xticks=VALUES, ylim=(1, 1.6))
    axes[0, 0].set_ylabel(f"mean vehicles on a {shape}")
    axes[1, 0].set_ylabel("greedy / optimal")
    axes[0, 0].set_ylim(bottom=0)
    axes[0, 0].legend(ncol=2, fontsize="x-small", loc="lower center")
    axes[1, 0].legend(fontsize="x-small", loc="upper right")
    figure.savefig(path, dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--shape", choices=["ring", "line"], default="ring")
    parser.add_argument("--most-draws", type=int, default=5000, help="for each point")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes; one a core by default")
    parser.add_argument("--cache", type=Path, help="keep the draws in this file, and go on from it")
    parser.add_argument(
        "--folder", type=Path, default=Path(__file__).parents[1] / "docs", help="for the plot"
    )
    options = parser.parse_args()
    if options.most_draws < 2:
        parser.error("an interval needs at least 2 draws")
    points = sample(options)
    plot(points, options.shape, options.folder / f"section5_{options.shape}.png")
    print("| track | sensors | draws | interval | proven | greedy / optimal at 0.5 | at all points |")
    print("|---" * 7 + "|")
    for size in SIZES:
        chosen = [rows for key, rows in points.items() if key[0] == size]
        paper, ours, bound = np.array([rows.mean(axis=0) for rows in chosen]).T
        middle, draws, widths = VALUES.index(0.5), list(map(len, chosen)), list(map(interval, chosen))
        print(
            f"| {options.shape} | {size} | {min(draws)} to {max(draws)}",
            f"| ±{min(widths):.1%} to ±{max(widths):.1%}",
            f"| {np.concatenate([rows[:, 1] == rows[:, 2] for rows in chosen]).mean():.0%}",
            f"| {(paper / ours)[middle]:.2f} to {(paper / bound)[middle]:.2f}",
            f"| {(paper / ours).min():.2f} to {(paper / bound).max():.2f} |",
        )


if __name__ == "__main__":
    main()
