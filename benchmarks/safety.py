"""Seeded runs with up to three faults each, on sites with crossings and hairpins, judged by true poses.

python benchmarks/safety.py [--runs 2000] [--first 0] [--jobs 2]
python benchmarks/safety.py --show SEED [--store FILE.json]
"""

from __future__ import annotations

import argparse
import json
import math
import random
import sys
import time
from collections import Counter
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from mc_planner import solve, verify
from mc_planner.io.parsing.json_values import dumps, finite_or_null, parse_json
from mc_planner.io.stored.plan_json import plan_from_dict, plan_to_dict
from mc_planner.io.stored.scenario_json import read_scenario, scenario_to_dict
from mc_planner.model import Plan, Scenario, Sensors, Track, Vehicles, default_names
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import MONITOR, PLANNER, Fault
from mc_planner.sim.loop import Simulation

FAILURES = ("within clearance", "deadlock", "never settled")
RUNS_A_SITE = 10
FIRST_FAULT = 6.0
LAST_FAULT = 30.0
LONGEST_FAULT = 15.0
AFTER_FAULTS = 45.0
"""Seconds that a run lasts at least, after its last fault has begun or ended."""
AFTER_REPLANS = 25.0
"""The same after its last replan."""
PACE_TIME = 10.0
LEAST_PACE = 0.5
"""A vehicle keeps pace if it has driven this share of its timetable in the last `PACE_TIME` seconds."""
LONGEST_RUN = 400.0
"""A fleet that has not settled by then is taken never to."""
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


@dataclass(frozen=True)
class Case:
    """All that a run is made of. Stored as a file, it stays the same whatever becomes of the solver."""

    seed: int
    shape: str
    scenario: Scenario
    plan: Plan
    faults: list[Fault]
    on_robots: bool
    """Whether each robot has its own follower. Otherwise the planner drives."""

    @classmethod
    def draw(cls, seed: int) -> Case:
        """Odd runs have followers on the robots. Some have a spare."""
        number = seed // RUNS_A_SITE
        scenario, plan = draw_site(number)
        rng = random.Random(f"run {seed}")
        on_robots = bool(seed % 2)
        names = default_names(plan.chargers + (rng.random() < 0.4))
        scenario = replace(scenario, vehicles=replace(scenario.vehicles, names=names))
        faults = [draw_fault(rng, plan.names, on_robots=on_robots) for _ in range(rng.randint(1, 3))]
        shape = SHAPES[number % len(SHAPES)].__name__.replace("_", " ")
        return cls(seed, shape, scenario, plan, faults, on_robots)

    @classmethod
    def load(cls, path: Path) -> Case:
        stored = json.loads(path.read_text())
        stored["scenario"] = read_scenario(parse_json(json.dumps(stored["scenario"])))
        stored["plan"] = plan_from_dict(stored["plan"])
        for fault in stored["faults"]:
            fault["duration"] = fault["duration"] or math.inf
        stored["faults"] = [Fault(**fault) for fault in stored["faults"]]
        return cls(**stored)

    def save(self, path: Path) -> None:
        faults = [asdict(fault) | {"duration": finite_or_null(fault.duration)} for fault in self.faults]
        parts = {
            "scenario": scenario_to_dict(self.scenario),
            "plan": plan_to_dict(self.plan),
            "faults": faults,
        }
        path.write_text(dumps(vars(self) | parts) + "\n")

    def simulation(self) -> Simulation:
        options = {"seed": self.seed, "tuning": Tuning(rate=RATE), "work": 0, "drive": not self.on_robots}
        return Simulation(self.scenario, self.plan, faults=self.faults, stride=True, **options)


def settle(run: Simulation, faults: list[Fault]) -> bool:
    """Drive on until replans have ceased and every vehicle with a route keeps pace. False if never."""
    last_change = max(fault.end if fault.end < math.inf else fault.start for fault in faults)
    run.advance(last_change + AFTER_FAULTS - PACE_TIME)
    while run.now < LONGEST_RUN:
        before = {name: follower.report.delay for name, follower in run.followers.items()}
        outcome = run.run(run.now + PACE_TIME)
        if any(event.kind == "replan" and event.time > run.now - AFTER_REPLANS for event in outcome.events):
            continue
        reports = {name: run.followers[name].report for name in run.dispatcher.orders.joins}
        most_loss = (1 - LEAST_PACE) * PACE_TIME
        if all(r.state == "following" and r.delay - before[name] < most_loss for name, r in reports.items()):
            return True
    return False


@dataclass(frozen=True)
class Trial:
    seed: int
    shape: str
    faults: tuple[str, ...]
    room: float
    """The least true distance between two vehicles, less `clearance`, in metres."""
    deadlocked: bool
    settled: bool
    set_aside: bool
    """Whether it ended with a sound vehicle parked, so that the others could work."""
    replans: int
    duration: float
    cpu: float

    @property
    def failures(self) -> list[str]:
        failed = self.room < 0, self.deadlocked, not self.settled
        return [name for name, has_failed in zip(FAILURES, failed, strict=True) if has_failed]


def trial(seed: int) -> Trial:
    return judge(Case.draw(seed))


def judge(case: Case, *, verbose: bool = False) -> Trial:
    began = time.process_time()
    run = case.simulation()
    settled = settle(run, case.faults)
    outcome = run.outcome()
    for event in outcome.events:
        if verbose and event.kind in ("fault", "replan", "deadlock"):
            print(f"{event.time:6.1f} s  {event.kind} {event.subject}: {event.text}")
    return Trial(
        seed=case.seed,
        shape=case.shape,
        faults=tuple(fault.kind for fault in case.faults),
        room=outcome.least_distance - run.world.scenario.vehicles.ground_clearance,
        deadlocked=bool(outcome.deadlocked),
        settled=settled,
        set_aside=bool(run.dispatcher.lookout.deadlocks.aside),
        replans=outcome.replans,
        duration=run.now,
        cpu=time.process_time() - began,
    )


def summarise(trials: list[Trial]) -> None:
    headings = ["site", "runs", *FAILURES, "set aside", "least room", "most replans"]
    print("|", " | ".join(headings), "|")
    print("|---" * len(headings) + "|")
    for shape in (*dict.fromkeys(each.shape for each in trials), "all"):
        chosen = [each for each in trials if shape in (each.shape, "all")]
        counts = [sum(failure in each.failures for each in chosen) for failure in FAILURES]
        aside = sum(each.set_aside for each in chosen)
        least_room = f"{min(each.room for each in chosen):.2f} m"
        cells = [shape, len(chosen), *counts, aside, least_room, max(each.replans for each in chosen)]
        print("|", " | ".join(map(str, cells)), "|")
    kinds = Counter(kind for each in trials for kind in each.faults)
    print("faults:", ", ".join(f"{count} {kind}" for kind, count in kinds.most_common()))
    duration = np.mean([each.duration for each in trials])
    print(f"a run: {duration:.0f} simulated seconds, {np.mean([each.cpu for each in trials]):.2f} s of CPU")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--show", type=int, metavar="SEED", help="print the events of one run")
    parser.add_argument("--store", type=Path, metavar="FILE", help="with --show: keep the run, for a test")
    parser.add_argument("--each", action="store_true", help="print every run, and not only those that fail")
    options = parser.parse_args()
    if options.show is not None:
        case = Case.draw(options.show)
        if options.store:
            case.save(options.store)
        print(judge(case, verbose=True))
        return 0
    trials = []
    with Pool(options.jobs) as pool:
        for each in pool.imap(trial, range(options.first, options.first + options.runs), RUNS_A_SITE):
            trials.append(each)
            if each.failures or options.each:
                print(f"seed {each.seed}: {', '.join(each.failures) or 'ok'}: {each}", flush=True)
    summarise(trials)
    return int(any(each.failures for each in trials))


if __name__ == "__main__":
    sys.exit(main())
