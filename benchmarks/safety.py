"""Seeded runs with up to three faults each, on sites with crossings and hairpins, judged by true poses.

python benchmarks/safety.py [--runs 2000] [--first 0] [--jobs 2]
python benchmarks/safety.py --show SEED
"""

from __future__ import annotations

import argparse
import math
import random
import sys
import time
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache
from multiprocessing import Pool

import numpy as np

from mc_planner import solve, verify
from mc_planner.model import Plan, Scenario, Sensors, Track, Vehicles, default_names
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import MONITOR, PLANNER, Fault
from mc_planner.sim.loop import Simulation

RUNS_A_SITE = 10
FIRST_FAULT = 6.0
LAST_FAULT = 30.0
LONGEST_FAULT = 15.0
CALM = LAST_FAULT + LONGEST_FAULT
"""From this time on no fault begins or ends."""
DURATION = CALM + 75.0
"""It leaves time for the judge's deadlock: a vehicle with a route and no fault that stands for a minute."""
SETTLED = CALM + 25.0
MOST_LATE_REPLANS = 3
"""More replans than this after `SETTLED` are endless. Each retry of an obstacle takes up to three."""
RATE = 10.0
"""Commands and poses a second. Half the default is cheaper, and no easier."""


def polygon(rng: random.Random, clearance: float) -> Track:
    corners = rng.randint(3, 6)
    angles = [(index + rng.uniform(-0.2, 0.2)) * math.tau / corners for index in range(corners)]
    radii = [rng.uniform(4, 7) for _ in angles]
    points = [[r * math.cos(angle), r * math.sin(angle)] for r, angle in zip(radii, angles, strict=True)]
    return Track.through(points, ring=True)


def figure_of_eight(rng: random.Random, clearance: float) -> Track:
    width = rng.uniform(8, 13)
    left = rng.uniform(5, 8)
    right = rng.uniform(5, 8)
    return Track.through([[0, 0], [width, right], [width, 0], [0, left]], ring=True)


def line_with_a_loop(rng: random.Random, clearance: float) -> Track:
    crossing = rng.uniform(4, 8)
    far = crossing + rng.uniform(4, 6)
    top = rng.uniform(4, 6)
    end = [crossing + rng.uniform(-2, 1), -rng.uniform(4, 7)]
    return Track.through([[0, 0], [far, 0], [far, top], [crossing, top], end], ring=False)


def hairpin(rng: random.Random, clearance: float) -> Track:
    """The two legs run within `clearance` of each other for some metres, and then part."""
    tip = rng.uniform(11, 16)
    parting = tip - rng.uniform(3, 7)
    gap = rng.uniform(0.4, 0.9) * clearance
    end = [parting - rng.uniform(1, 5), rng.uniform(7, 11)]
    return Track.through([[0, 0], [tip, 0], [tip, gap], [parting, gap], end], ring=False)


def ring_with_a_neck(rng: random.Random, clearance: float) -> Track:
    """Vehicles that circle it meet head-on in the neck."""
    neck = rng.uniform(1, 2)
    gap = rng.uniform(0.25, 0.45) * clearance
    far = neck + rng.uniform(3, 5)
    side = rng.uniform(2.5, 3.5)
    half = [[-neck, -gap], [neck, -gap], [far, -side], [far, side]]
    return Track.through([*half, *([-x, -y] for x, y in half)], ring=True)


SHAPES = (polygon, figure_of_eight, line_with_a_loop, hairpin, ring_with_a_neck)


@lru_cache(maxsize=1)
def draw_site(number: int) -> tuple[Scenario, Plan]:
    """A site that needs two to four vehicles, and its plan. Any other is drawn again."""
    rng = random.Random(f"site {number}")
    while True:
        vehicles = Vehicles(
            max_speed=rng.uniform(0.8, 1.5),
            max_accel=rng.uniform(0.5, 1.5),
            max_turn_rate=rng.uniform(1, 2),
            charge_time=rng.choice([0.0, rng.uniform(1, 3)]),
            spacing=rng.uniform(1, 2),
            reverse=rng.random() > 0.2,
        )
        track = SHAPES[number % len(SHAPES)](rng, vehicles.ground_clearance)
        count = rng.randint(6, 10)
        places = (np.arange(count) + [rng.uniform(0.2, 0.8) for _ in range(count)]) * track.length / count
        lap = track.length / vehicles.max_speed + count * vehicles.charge_time
        periods = lap * rng.uniform(0.7, 1.2) * np.array([rng.uniform(1, 1.4) for _ in places])
        sensors = Sensors([f"s{index}" for index in range(count)], places, periods)
        scenario = Scenario(track, sensors, vehicles, margin=0.1)
        plan = solve(scenario, time_limit=None, work=60)
        if 2 <= plan.chargers <= 4 and verify(scenario, plan).valid:
            return scenario, plan


def draw_fault(rng: random.Random, names: tuple[str, ...], *, on_robots: bool) -> Fault:
    vehicle = rng.choice(names)
    start = rng.uniform(FIRST_FAULT, LAST_FAULT)
    passing = rng.uniform(0.5, LONGEST_FAULT)
    any_length = rng.choice([passing, math.inf])
    host = rng.choice([vehicle, vehicle, PLANNER, MONITOR])
    node = host if on_robots else rng.choice([PLANNER, PLANNER, MONITOR])
    choices = [
        Fault("death", vehicle, start),
        Fault(rng.choice(["pose-jump", "pose-slip"]), vehicle, start, any_length, rng.uniform(2, 4)),
        Fault("noise", vehicle, start, math.inf, rng.uniform(0.05, 0.3)),
        Fault("lost-messages", host, start, passing, rng.uniform(0.2, 0.9)),
        Fault("late-messages", host, start, passing, rng.uniform(0.05, 0.6)),
        Fault("partition", host, start, any_length if host == vehicle else passing),
        Fault("obstacle", vehicle, start, any_length),
        Fault("withdrawal", vehicle, start, any_length),
        Fault(rng.choice(["restart", "crash"]), node, start, passing),
    ]
    return rng.choice(choices)


def simulation(seed: int) -> tuple[Simulation, list[Fault]]:
    """In odd runs each robot has its own follower, and in even ones the planner drives. Some have a spare."""
    scenario, plan = draw_site(seed // RUNS_A_SITE)
    rng = random.Random(f"run {seed}")
    on_robots = bool(seed % 2)
    names = default_names(plan.chargers + (rng.random() < 0.4))
    scenario = replace(scenario, vehicles=replace(scenario.vehicles, names=names))
    faults = [draw_fault(rng, plan.names, on_robots=on_robots) for _ in range(rng.randint(1, 3))]
    options = {"seed": seed, "tuning": Tuning(rate=RATE), "work": 0, "drive": not on_robots, "stride": True}
    return Simulation(scenario, plan, faults=faults, **options), faults


@dataclass(frozen=True)
class Trial:
    seed: int
    shape: str
    faults: tuple[str, ...]
    room: float
    """The least true distance between two vehicles, less `clearance`, in metres."""
    deadlocked: bool
    replans: int
    late_replans: int
    cpu: float

    @property
    def failures(self) -> list[str]:
        checks = {
            "within clearance": self.room < 0,
            "deadlock": self.deadlocked,
            "endless replanning": self.late_replans > MOST_LATE_REPLANS,
        }
        return [name for name, failed in checks.items() if failed]


def trial(seed: int) -> Trial:
    began = time.process_time()
    run, faults = simulation(seed)
    outcome = run.run(DURATION)
    scenario, _ = draw_site(seed // RUNS_A_SITE)
    return Trial(
        seed=seed,
        shape=SHAPES[seed // RUNS_A_SITE % len(SHAPES)].__name__.replace("_", " "),
        faults=tuple(fault.kind for fault in faults),
        room=outcome.least_distance - scenario.vehicles.ground_clearance,
        deadlocked=bool(outcome.deadlocked),
        replans=outcome.replans,
        late_replans=sum(event.kind == "replan" and event.time > SETTLED for event in outcome.events),
        cpu=time.process_time() - began,
    )


def show(seed: int) -> None:
    run, faults = simulation(seed)
    print(*faults, sep="\n")
    for event in run.run(DURATION).events:
        if event.kind in ("fault", "replan", "deadlock"):
            print(f"{event.time:6.1f} s  {event.kind} {event.subject}: {event.text}")
    print(trial(seed))


def summarise(trials: list[Trial]) -> None:
    print("| site | runs | within clearance | deadlock | endless replanning | least room | most replans |")
    print("|---|---|---|---|---|---|---|")
    for shape in (*dict.fromkeys(each.shape for each in trials), "all"):
        chosen = [each for each in trials if shape in (each.shape, "all")]
        failed = Counter(failure for each in chosen for failure in each.failures)
        counts = [failed["within clearance"], failed["deadlock"], failed["endless replanning"]]
        least_room = f"{min(each.room for each in chosen):.2f} m"
        cells = [shape, len(chosen), *counts, least_room, max(each.replans for each in chosen)]
        print("|", " | ".join(map(str, cells)), "|")
    kinds = Counter(kind for each in trials for kind in each.faults)
    print("faults:", ", ".join(f"{count} {kind}" for kind, count in kinds.most_common()))
    print(f"CPU: {sum(each.cpu for each in trials) / len(trials):.2f} s a run")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--show", type=int, metavar="SEED", help="print the events of one run")
    options = parser.parse_args()
    if options.show is not None:
        show(options.show)
        return 0
    trials = []
    with Pool(options.jobs) as pool:
        for each in pool.imap(trial, range(options.first, options.first + options.runs), RUNS_A_SITE):
            trials.append(each)
            if each.failures:
                print(f"seed {each.seed}: {', '.join(each.failures)}: {each}", flush=True)
    summarise(trials)
    return int(any(each.failures for each in trials))


if __name__ == "__main__":
    sys.exit(main())
