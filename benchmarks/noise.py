"""The seeded sites of sites.py in the closed loop, with noisy poses, one spare and no fault.

    python benchmarks/noise.py [--noise 0.15 0.3] [--sites 200] [--first 0] [--periods 3] [--jobs 2]
                               [--pose-rate 5] [--drift 0.05] [--outliers 0.02]

It exits 1 if, at any noise, a deadline is truly missed, a spare is called, or the monitor's visits differ
from the true ones by more than 1%.
"""

from __future__ import annotations

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from sites import draw_site

from mc_planner.model import Plan, Scenario, default_names
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation

MOST_MISCOUNTED = 0.01
"""The share of the true visits by which the monitor may be out."""
PARKED = 0.01
"""Metres. A spare that has driven further was called."""
REPLAN_WORK = 50


@dataclass(frozen=True)
class Trial:
    """One run of a site. All but `miscounted` is taken from the true poses."""

    seed: int
    missed: int
    spare_called: bool
    replans: int
    visits: int
    miscounted: int
    """The monitor's count of visits less the true one, unsigned, summed over the sensors."""
    stretch: float
    """The worst gap over its period."""
    room: float
    """The least distance between two vehicles, less `spacing`, in metres."""
    offset: float


def trial(
    seed: int,
    noise: float,
    periods: float,
    spoilers: dict[str, float],
    site: tuple[Scenario, Plan] | None = None,
) -> Trial:
    """`spoilers` are the amounts of further faults that every vehicle's poses have throughout."""
    scenario, plan = site or draw_site(seed)
    names = default_names(plan.chargers + 1)
    scenario = replace(scenario, vehicles=replace(scenario.vehicles, names=names))
    (spare,) = set(names) - set(plan.names)
    run = Simulation(scenario, plan, seed=seed, noise=noise, work=REPLAN_WORK)
    for name in names:
        faults = [Fault(kind, name, 0.0, amount=amount) for kind, amount in spoilers.items()]
        run.robots[name].suffer(faults)

    outcome = run.run(periods * float(scenario.sensors.periods.max()))
    truth = outcome.history
    assert outcome.seen is not None
    return Trial(
        seed=seed,
        missed=int(truth.violations.sum()),
        spare_called=outcome.distances[spare] > PARKED,
        replans=outcome.replans,
        visits=int(truth.visits.sum()),
        miscounted=int(abs(outcome.seen.visits - truth.visits).sum()),
        stretch=float(np.max(truth.worst_gaps / scenario.sensors.periods)),
        room=outcome.least_spacing - scenario.vehicles.spacing,
        offset=outcome.worst_offset,
    )


def report(noise: float, trials: list[Trial]) -> bool:
    """Print the figures for one noise, and say whether they pass."""
    late_seeds = [run.seed for run in trials if run.missed]
    spare_seeds = [run.seed for run in trials if run.spare_called]
    visits = sum(run.visits for run in trials)
    miscounted = sum(run.miscounted for run in trials)
    stretches = [run.stretch for run in trials]
    print(f"noise {noise:g} m, {len(trials)} sites")
    print(f"  missed deadlines {sum(run.missed for run in trials)}, at seeds {late_seeds}")
    print(f"  spares called {len(spare_seeds)}, at seeds {spare_seeds}")
    print(f"  replans {sum(run.replans for run in trials)}")
    print(
        f"  true visits {visits}, miscounted by the monitor {miscounted} ({miscounted / max(visits, 1):.2%})"
    )
    print(f"  worst gap over its period: median {np.median(stretches):.2f}, most {max(stretches):.2f}")
    print(f"  least room beyond spacing {min(run.room for run in trials):.2f} m")
    print(f"  furthest from the track {max(run.offset for run in trials):.2f} m")
    return not late_seeds and not spare_seeds and miscounted <= MOST_MISCOUNTED * visits


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--noise", type=float, nargs="+", default=[0.15, 0.3], help="metres, in x and in y")
    parser.add_argument("--sites", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--periods", type=float, default=3, help="the length of a run, in longest periods")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--pose-rate", type=float, help="poses a second; left out, one for each command")
    parser.add_argument("--drift", type=float, help="the deviation of a slowly wandering error, in metres")
    parser.add_argument("--outliers", type=float, help="the share of poses that are metres off")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    given = {"sparse-poses": options.pose_rate, "drift": options.drift, "outliers": options.outliers}
    spoilers = {kind: amount for kind, amount in given.items() if amount}
    seeds = range(options.first, options.first + options.sites)
    passed = True
    with ProcessPoolExecutor(options.jobs) as pool:
        for noise in options.noise:
            trials = []
            for run in pool.map(
                partial(trial, noise=noise, periods=options.periods, spoilers=spoilers), seeds
            ):
                print(run, file=sys.stderr, flush=True)
                trials.append(run)
            passed &= report(noise, trials)
    sys.exit(not passed)


if __name__ == "__main__":
    main()
