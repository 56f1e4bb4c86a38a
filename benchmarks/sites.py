"""Seeded physical scenarios, and how a run on one is judged. The tests drive a few of the same."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass, replace

import numpy as np

from mc_planner import solve
from mc_planner.model import Plan, Scenario, Sensors, Track, Vehicles, default_names
from mc_planner.sim.faults import random_fault
from mc_planner.sim.loop import Simulation


def draw_track(rng: random.Random, ring: bool) -> Track:
    """A fence of 30 to 80 m with 3 to 8 corners: a star-shaped ring, or a line that zigzags."""
    corners, length = rng.randint(3, 8), rng.uniform(30, 80)
    if ring:
        angles = [(index + rng.uniform(-0.2, 0.2)) * math.tau / corners for index in range(corners)]
        points = np.array([[math.cos(a), math.sin(a)] for a in angles]) * [
            [rng.uniform(0.6, 1)] for _ in angles
        ]
    else:
        legs = [(rng.uniform(0.5, 1), rng.uniform(-1.2, 1.2)) for _ in range(corners + 1)]
        points = np.cumsum([[0, 0], *([run * math.cos(a), run * math.sin(a)] for run, a in legs)], axis=0)
    return Track.through(points * length / Track.through(points, ring=ring).length, ring=ring)


def draw_site(seed: int) -> tuple[Scenario, Plan]:
    """A scenario with every limit set and a 10% margin, and its plan. Odd seeds are rings."""
    rng = random.Random(seed)
    track, count = draw_track(rng, ring=bool(seed % 2)), rng.randint(5, 12)
    sensors = Sensors(
        [f"s{index}" for index in range(count)],
        np.sort([rng.uniform(0, track.length) for _ in range(count)]),
        np.array([rng.uniform(25, 60) for _ in range(count)]),
    )
    vehicles = Vehicles(
        max_speed=rng.uniform(0.8, 1.5),
        max_accel=rng.uniform(0.5, 1.5),
        max_turn_rate=rng.uniform(1, 2),
        charge_time=rng.uniform(1, 3),
        spacing=rng.uniform(0.8, 1.5),
    )
    scenario = Scenario(track, sensors, vehicles, margin=0.1)
    return scenario, solve(scenario, time_limit=None, work=100)


@dataclass(frozen=True)
class Trial:
    """One run of a site. Times are in longest periods."""

    seed: int
    vehicles: int
    fault: str
    room: float
    """The least distance between two vehicles, less `spacing`, in metres."""
    offset: float
    stretch: float
    violations: int
    replans: int
    servable: bool
    """Whether the last plan keeps every reachable sensor on time."""
    unreachable: int
    late_after_joining: float
    """From when vehicles reached the last plan's routes, until a reachable sensor was last overdue."""
    recovery: float
    """From the fault until then."""


def trial(seed: int, *, faulty: bool, periods: float = 20) -> Trial:
    """Drive a site. A faulty run has one random fault, and 0, 1 or 2 spares."""
    scenario, plan = draw_site(seed)
    rng, longest, faults = random.Random(-seed - 1), float(scenario.sensors.periods.max()), []
    if faulty:
        names = default_names(plan.chargers + rng.randint(0, 2))
        scenario = replace(scenario, vehicles=replace(scenario.vehicles, names=names))
        faults = [random_fault(rng, plan.names, longest, 3 * longest)]
    outcome = Simulation(scenario, plan, faults=faults, seed=seed, work=50).run(periods * longest)

    reachable = np.array([sensor not in outcome.unreachable for sensor in scenario.sensors.ids])
    late, struck = np.max(outcome.last_late[reachable], initial=0.0), faults[0].start if faults else 0.0
    joined = max(outcome.joined, struck) if outcome.joined is not None else -math.inf
    return Trial(
        seed=seed,
        vehicles=plan.chargers,
        fault=faults[0].kind if faults else "",
        room=outcome.least_spacing - scenario.vehicles.spacing,
        offset=outcome.worst_offset,
        stretch=float(np.max(outcome.history.worst_gaps / scenario.sensors.periods)),
        violations=int(outcome.history.violations.sum()),
        replans=outcome.replans,
        servable=not outcome.missing,
        unreachable=len(outcome.unreachable),
        late_after_joining=max(late - joined, 0.0) / longest,
        recovery=max(late - struck, 0.0) / longest,
    )
