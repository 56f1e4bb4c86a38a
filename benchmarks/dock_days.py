"""Seeded sites with batteries and docks, each driven for two days and judged by true poses and charges.

    python benchmarks/dock_days.py [--sites 30] [--first 0] [--days 2] [--use 1.0 1.1] [--jobs 2]
    python benchmarks/dock_days.py --show SEED --use 1.1

It exits 1 if a vehicle runs flat, two collide or one is stuck; at the stated use, also for a missed deadline.
"""

from __future__ import annotations

import argparse
import math
import random
import sys
import time
from dataclasses import dataclass
from itertools import product
from multiprocessing import Pool

import numpy as np

from mc_planner import solve, verify
from mc_planner.model import Battery, Dock, InputError, Outcome, Plan, Scenario, Sensors, Track, Vehicles
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import ALL, Fault
from mc_planner.sim.loop import Simulation

HOUR = 3600.0
DAY = 24 * HOUR
FLEETS = range(2, 5)
RATE = 5.0
"""Commands and poses a second. A quarter of the default is cheaper, and no easier."""


def draw_track(rng: random.Random, *, ring: bool) -> Track:
    """One to three kilometres with a few corners: a fence, or a line that zigzags."""
    corners = rng.randint(3, 6)
    if ring:
        angles = [(index + rng.uniform(-0.2, 0.2)) * math.tau / corners for index in range(corners)]
        points = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        headings = [rng.uniform(-0.7, 0.7) for _ in range(corners)]
        points = np.cumsum([[0, 0], *([math.cos(each), math.sin(each)] for each in headings)], axis=0)
    length = rng.uniform(1500, 3000) if ring else rng.uniform(1000, 2000)
    return Track.through(points * length / Track.through(points, ring=ring).length, ring=ring)


def draw_scenario(rng: random.Random, *, ring: bool, spacing: float) -> Scenario:
    """Field robots that drive for two to eight hours, and sensors of three periods."""
    track = draw_track(rng, ring=ring)
    count = rng.randint(10, 20)
    places = (np.arange(count) + [rng.uniform(0.1, 0.9) for _ in range(count)]) * track.length / count
    shortest = rng.uniform(1, 2) * HOUR
    periods = [shortest * rng.choice([1, 2, 4]) for _ in places]
    battery = Battery(
        capacity=rng.uniform(270, 480) * HOUR,
        reserve=rng.choice([0.1, 0.15, 0.2]),
        idle_power=rng.uniform(30, 60),
        drive_energy=rng.uniform(40, 80),
        charge_power=rng.uniform(30, 60),
    )
    vehicles = Vehicles(
        max_speed=rng.uniform(0.8, 1.5),
        max_accel=0.5,
        max_turn_rate=1.0,
        charge_time=rng.uniform(30, 120),
        spacing=spacing,
        battery=battery,
    )
    kind = {"power": rng.uniform(90, 250), "slots": rng.randint(1, 3), "manoeuvre": 20.0}
    first = rng.choice([0.0, rng.uniform(0, track.length / 2)])
    positions = [first, first + track.length / 2][: rng.choice([1, 1, 2])]
    docks = tuple(Dock(id=f"dock{index}", position=place, **kind) for index, place in enumerate(positions))
    sensors = Sensors([f"s{index}" for index in range(count)], places, periods)
    return Scenario(track, sensors, vehicles, margin=0.1, docks=docks)


def draw_site(seed: int) -> tuple[Scenario, Plan]:
    """Odd seeds are rings, and every other pair has spacing. The fleet is the plan's, with no spare.

    A site that its docks cannot serve with two to four vehicles is drawn again.
    """
    rng = random.Random(f"dock site {seed}")
    while True:
        scenario = draw_scenario(rng, ring=bool(seed % 2), spacing=2.0 if seed % 4 >= 2 else 0.0)
        try:
            plan = solve(scenario, time_limit=None, work=50)
        except InputError:
            continue
        if plan.chargers in FLEETS and verify(scenario, plan).valid:
            return scenario, plan


def simulation(seed: int, use: float) -> Simulation:
    """Every vehicle takes `use` times the stated energy."""
    scenario, plan = draw_site(seed)
    faults = [Fault("weak-battery", ALL, 0.0, amount=use)] if use != 1 else []
    return Simulation(
        scenario, plan, faults=faults, seed=seed, tuning=Tuning(rate=RATE), work=50, stride=True
    )


@dataclass(frozen=True)
class Trial:
    seed: int
    use: float
    vehicles: int
    flat: int
    lowest_charge: float
    room: float
    """The least true distance between two vehicles, less `clearance`. Infinite where they may pass."""
    stuck: int
    missed: int
    visits: int
    stretch: float
    dockings: int
    replans: int
    cpu: float

    @property
    def failures(self) -> list[str]:
        checks = {
            "flat": self.flat,
            "collision": self.room < 0,
            "stuck": self.stuck,
            "late": self.missed and self.use <= 1,
        }
        return [name for name, failed in checks.items() if failed]


def judged(seed: int, use: float, scenario: Scenario, outcome: Outcome, cpu: float) -> Trial:
    clearance = scenario.vehicles.ground_clearance
    return Trial(
        seed=seed,
        use=use,
        vehicles=len(outcome.distances),
        flat=len(outcome.flat),
        lowest_charge=min(outcome.lowest_charges.values()),
        room=outcome.least_distance - clearance if clearance else math.inf,
        stuck=len(outcome.deadlocked),
        missed=int(outcome.history.violations.sum()),
        visits=int(outcome.history.visits.sum()),
        stretch=float(np.max(outcome.history.worst_gaps / scenario.sensors.periods)),
        dockings=sum(outcome.dockings.values()),
        replans=outcome.replans,
        cpu=cpu,
    )


def trial(seed: int, use: float, duration: float, *, show: bool = False) -> Trial:
    began = time.process_time()
    run = simulation(seed, use)
    outcome = run.run(duration)
    for event in outcome.events if show else ():
        print(f"{event.time:8.0f} s  {event.kind} {event.subject}: {event.text}")
    return judged(seed, use, run.world.scenario, outcome, time.process_time() - began)


def _trial(arguments: tuple[int, float, float]) -> Trial:
    return trial(*arguments)


def summarise(trials: list[Trial]) -> None:
    print(
        "| use | sites | flat | lowest charge | least room | visits | late | worst stretch | most replans |"
    )
    print("|---|---|---|---|---|---|---|---|---|")
    for use in dict.fromkeys(each.use for each in trials):
        chosen = [each for each in trials if each.use == use]
        cells = [
            f"{use:.0%}",
            len(chosen),
            sum(each.flat for each in chosen),
            f"{min(each.lowest_charge for each in chosen):.0%}",
            f"{min(each.room for each in chosen):.2f} m",
            sum(each.visits for each in chosen),
            sum(each.missed for each in chosen),
            f"{max(each.stretch for each in chosen):.2f}",
            max(each.replans for each in chosen),
        ]
        print("|", " | ".join(map(str, cells)), "|")
    print(
        f"{sum(each.dockings for each in trials)} dockings; {sum(each.cpu for each in trials):.0f} s of CPU"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sites", type=int, default=30)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--days", type=float, default=2.0)
    parser.add_argument("--use", type=float, nargs="+", default=[1.0, 1.1], help="times the stated energy")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--show", type=int, metavar="SEED", help="print the events of one site")
    options = parser.parse_args()
    duration = options.days * DAY
    if options.show is not None:
        for use in options.use:
            print(trial(options.show, use, duration, show=True))
        return 0

    seeds = range(options.first, options.first + options.sites)
    trials = []
    with Pool(options.jobs) as pool:
        for each in pool.imap(_trial, product(seeds, options.use, [duration])):
            print(", ".join(each.failures) or "ok", each, file=sys.stderr, flush=True)
            trials.append(each)
    summarise(trials)
    return int(any(each.failures for each in trials))


if __name__ == "__main__":
    sys.exit(main())
