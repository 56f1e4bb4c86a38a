"""Seeded runs with up to three faults, on sites with crossings, hairpins and docks, judged by true poses.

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
from mc_planner.control.sensing.report import State
from mc_planner.io.parsing.json_values import dumps, finite_or_null, parse_json
from mc_planner.io.stored.plan_json import plan_from_dict, plan_to_dict
from mc_planner.io.stored.scenario_json import read_scenario, scenario_to_dict
from mc_planner.kinematics.slots import cramped_docks, fan_of
from mc_planner.model import (
    Battery,
    DockKind,
    InputError,
    Plan,
    Scenario,
    Sensors,
    Track,
    Vehicles,
    default_names,
)
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import MONITOR, PLANNER, Fault
from mc_planner.sim.loop import Simulation

FAILURES = ("within clearance", "overlap", "deadlock", "never settled")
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
"""A fleet that is not steady so long after its first fault has never settled."""
JOINS_WATCHED = 150.0
"""Seconds after the last fault for which a run goes on while vehicles are on their way to their routes."""
HALTED = (State.IDLE, State.STOPPED, State.LOCKED, State.WITHDRAWN)
RATE = 10.0
"""Commands and poses a second. Half the default is cheaper, and no easier."""


def polygon(rng: random.Random, clearance: float, size: float) -> Track:
    corners = rng.randint(3, 6)
    angles = [(index + rng.uniform(-0.2, 0.2)) * math.tau / corners for index in range(corners)]
    radii = [size * rng.uniform(4, 7) for _ in angles]
    points = [[r * math.cos(angle), r * math.sin(angle)] for r, angle in zip(radii, angles, strict=True)]
    return Track.through(points, ring=True)


def figure_of_eight(rng: random.Random, clearance: float, size: float) -> Track:
    width = size * rng.uniform(8, 13)
    left = size * rng.uniform(5, 8)
    right = size * rng.uniform(5, 8)
    return Track.through([[0, 0], [width, right], [width, 0], [0, left]], ring=True)


def line_with_a_loop(rng: random.Random, clearance: float, size: float) -> Track:
    crossing = rng.uniform(4, 8)
    far = crossing + rng.uniform(4, 6)
    top = rng.uniform(4, 6)
    end = [crossing + rng.uniform(-2, 1), -rng.uniform(4, 7)]
    return Track.through(size * np.array([[0, 0], [far, 0], [far, top], [crossing, top], end]), ring=False)


def hairpin(rng: random.Random, clearance: float, size: float) -> Track:
    """The two legs run within `clearance` of each other for a good part of their length, and then part."""
    tip = size * rng.uniform(11, 16)
    parting = tip - size * rng.uniform(3, 7)
    gap = rng.uniform(0.4, 0.9) * clearance
    end = [parting - size * rng.uniform(1, 5), size * rng.uniform(7, 11)]
    return Track.through([[0, 0], [tip, 0], [tip, gap], [parting, gap], end], ring=False)


def ring_with_a_neck(rng: random.Random, clearance: float, size: float) -> Track:
    """Vehicles that circle it meet head-on in the neck."""
    neck = size * rng.uniform(1, 2)
    gap = rng.uniform(0.25, 0.45) * clearance
    far = neck + size * rng.uniform(3, 5)
    side = size * rng.uniform(2.5, 3.5)
    half = [[-neck, -gap], [neck, -gap], [far, -side], [far, side]]
    return Track.through([*half, *([-x, -y] for x, y in half)], ring=True)


@dataclass(frozen=True)
class Kind:
    """A kind of site. Each pair is the least and the most."""

    name: str
    size: tuple[float, float]
    """How many times the size of the shapes as drawn, which are some 35 m long."""
    sensors: tuple[int, int]
    fleet: tuple[int, int]
    stop: tuple[float, float] = (1, 3)
    has_docks: bool = False


SMALL = Kind("small", (1, 1), (6, 10), (2, 4))
DOCKS = Kind("docks", (1.5, 3), (6, 10), (2, 5), has_docks=True)
CROWDED = Kind("crowded", (2, 3), (16, 28), (5, 11))
LONG = Kind("kilometres", (30, 80), (12, 24), (2, 11), (10, 40))
LONG_WITH_DOCKS = Kind("kilometres, docks", (30, 80), (12, 24), (2, 8), (10, 40), has_docks=True)
KINDS = (SMALL, DOCKS, SMALL, LONG, SMALL, CROWDED, SMALL, DOCKS, SMALL, LONG_WITH_DOCKS, SMALL)
SHAPES = (polygon, figure_of_eight, line_with_a_loop, hairpin, ring_with_a_neck)
MOST_VEHICLES = 12


def with_docks(rng: random.Random, scenario: Scenario, lap: float) -> Scenario:
    """One or two docks, and a battery that lasts three to six times `lap`, the seconds of a whole round."""
    idle_power = 50.0
    drive_energy = 50.0
    power = idle_power + drive_energy * scenario.vehicles.max_speed
    capacity = power * max(lap, 100.0) * rng.uniform(3, 6)
    battery = Battery(capacity=capacity, reserve=0.15, idle_power=idle_power, drive_energy=drive_energy)
    kind = DockKind(power=power * rng.uniform(4, 8), slots=rng.randint(2, 4), manoeuvre=rng.uniform(10, 15))
    places = sorted(rng.sample([0.1, 0.3, 0.7, 0.9], rng.randint(1, 2)))
    docks = tuple(kind.at(share * scenario.track.length, f"d{index}") for index, share in enumerate(places))
    return replace(scenario, vehicles=replace(scenario.vehicles, battery=battery), docks=docks)


@lru_cache(maxsize=1)
def draw_site(number: int) -> tuple[Scenario, Plan]:
    """A site with room for its docks and a fleet within its kind's range, and its plan."""
    rng = random.Random(f"site {number}")
    kind = KINDS[number % len(KINDS)]
    while True:
        vehicles = Vehicles(
            max_speed=rng.uniform(0.8, 1.5),
            max_accel=rng.uniform(0.5, 1.5),
            max_turn_rate=rng.uniform(1, 2),
            charge_time=rng.choice([0.0, rng.uniform(*kind.stop)]),
            spacing=rng.uniform(1, 2),
            reverse=rng.random() > 0.2,
        )
        track = SHAPES[number % len(SHAPES)](rng, vehicles.ground_clearance, rng.uniform(*kind.size))
        count = rng.randint(*kind.sensors)
        places = (np.arange(count) + [rng.uniform(0.2, 0.8) for _ in range(count)]) * track.length / count
        lap = track.length / vehicles.max_speed + count * vehicles.charge_time
        shortest = lap * (1.5 if kind.has_docks else 1.0) * rng.uniform(1.5, 2.2) / rng.uniform(*kind.fleet)
        periods = shortest * np.array([rng.uniform(1, 1.4) for _ in places])
        scenario = Scenario(track, Sensors([f"s{i}" for i in range(count)], places, periods), vehicles, 0.1)
        scenario = with_docks(rng, scenario, lap) if kind.has_docks else scenario
        if cramped_docks(scenario, [fan_of(scenario, dock, Tuning()) for dock in scenario.docks]):
            continue
        try:
            plan = solve(scenario, time_limit=None, work=60)
        except InputError:
            continue
        if kind.fleet[0] <= plan.chargers <= kind.fleet[1] and verify(scenario, plan).valid:
            return scenario, plan


def draw_fault(rng: random.Random, names: tuple[str, ...], after: float, *, on_robots: bool) -> Fault:
    vehicle = rng.choice(names)
    start = after + rng.uniform(FIRST_FAULT, LAST_FAULT)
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
    kind: str = SMALL.name

    @classmethod
    def draw(cls, seed: int) -> Case:
        """Odd runs have followers on the robots. Half have one to three spares."""
        number = seed // RUNS_A_SITE
        scenario, plan = draw_site(number)
        rng = random.Random(f"run {seed}")
        on_robots = bool(seed % 2)
        kind = KINDS[number % len(KINDS)]
        names = default_names(min(plan.chargers + rng.choice([0, 0, 0, 1, 1, 2, 3]), MOST_VEHICLES))
        after = 0.0 if kind is SMALL else rng.choice([0.0, rng.uniform(0, 60)])
        scenario = replace(scenario, vehicles=replace(scenario.vehicles, names=names))
        faults = [draw_fault(rng, plan.names, after, on_robots=on_robots) for _ in range(rng.randint(1, 3))]
        shape = SHAPES[number % len(SHAPES)].__name__.replace("_", " ")
        return cls(seed, shape, scenario, plan, faults, on_robots, kind.name)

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


def drives_steadily(run: Simulation) -> bool:
    """Drive on for `PACE_TIME`. Whether replans have ceased, and every vehicle with a route has kept pace."""
    before = {name: follower.report.delay for name, follower in run.followers.items()}
    outcome = run.run(run.now + PACE_TIME)
    since = run.now - AFTER_REPLANS
    if any(event.kind == "replan" and event.time > since for event in outcome.events):
        return False
    reports = {name: run.followers[name].report for name in run.dispatcher.orders.joins}
    most_loss = (1 - LEAST_PACE) * PACE_TIME
    return all(r.state not in HALTED and r.delay - before[name] < most_loss for name, r in reports.items())


def settle(run: Simulation, faults: list[Fault]) -> bool:
    """Drive on until the fleet drives steadily. False if it does not within `LONGEST_RUN`."""
    last_change = max(fault.end if fault.end < math.inf else fault.start for fault in faults)
    run.advance(last_change + AFTER_FAULTS - PACE_TIME)
    while run.now < min(fault.start for fault in faults) + LONGEST_RUN:
        is_steady = drives_steadily(run)
        if is_steady and (run.outcome().joined is not None or run.now >= last_change + JOINS_WATCHED):
            return True
    return False


@dataclass(frozen=True)
class Trial:
    seed: int
    kind: str
    shape: str
    faults: tuple[str, ...]
    room: float
    """The least true distance between two vehicles, less `clearance`, in metres."""
    overlapped: bool
    deadlocked: bool
    settled: bool
    stranded: bool
    """Whether it ended with a sound vehicle that had no room to drive."""
    replans: int
    duration: float
    cpu: float

    @property
    def failures(self) -> list[str]:
        failed = self.room < 0, self.overlapped, self.deadlocked, not self.settled
        return [name for name, has_failed in zip(FAILURES, failed, strict=True) if has_failed]


def trial(seed: int) -> Trial:
    return judge(Case.draw(seed))


def judge(case: Case, *, verbose: bool = False) -> Trial:
    began = time.process_time()
    run = case.simulation()
    settled = settle(run, case.faults)
    outcome = run.outcome()
    orders = run.dispatcher.orders
    for event in outcome.events:
        if verbose and event.kind in ("fault", "replan", "deadlock", "overlap"):
            print(f"{event.time:6.1f} s  {event.kind} {event.subject}: {event.text}")
    return Trial(
        seed=case.seed,
        kind=case.kind,
        shape=case.shape,
        faults=tuple(fault.kind for fault in case.faults),
        room=outcome.least_distance - run.world.scenario.vehicles.ground_clearance,
        overlapped=bool(outcome.overlaps),
        deadlocked=bool(outcome.deadlocked),
        settled=settled,
        stranded=any(name not in (*orders.lost, *orders.withdrawn) for name in orders.blocks),
        replans=outcome.replans,
        duration=run.now,
        cpu=time.process_time() - began,
    )


def summarise(trials: list[Trial]) -> None:
    headings = ["site", "runs", *FAILURES, "stranded", "least room", "most replans"]
    print("|", " | ".join(headings), "|")
    print("|---" * len(headings) + "|")
    for shape in (*dict.fromkeys(each.kind for each in trials), "all"):
        chosen = [each for each in trials if shape in (each.kind, "all")]
        counts = [sum(failure in each.failures for each in chosen) for failure in FAILURES]
        counts.append(sum(each.stranded for each in chosen))
        least_room = f"{min(each.room for each in chosen):.2f} m"
        cells = [shape, len(chosen), *counts, least_room, max(each.replans for each in chosen)]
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
