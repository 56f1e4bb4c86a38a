"""Seeded physical scenarios, and how a run on one is judged. The tests drive a few of the same."""

from __future__ import annotations

import math
import random
from dataclasses import dataclass, replace

import numpy as np

from mc_planner import solve, verify
from mc_planner.model import Plan, Scenario, Sensors, Track, Vehicles, default_names
from mc_planner.sim.faults import random_fault
from mc_planner.sim.loop import Simulation


def draw_track(rng: random.Random, ring: bool) -> Track:
    """A fence of 20 to 60 m with 3 to 8 corners: a star-shaped ring, or a line that zigzags."""
    corners, length = rng.randint(3, 8), rng.uniform(20, 60)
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
    """A scenario with every limit set and a 10% margin, and its plan. Odd seeds are rings.

    A third of the sensors lie within 2.5 m of the one before, and a tenth sit on a corner, so that spacing
    and turning bind. A draw that no fleet can serve is drawn again.
    """
    rng = random.Random(seed)
    while True:
        track, positions = draw_track(rng, ring=bool(seed % 2)), [0.0]
        for _ in range(rng.randint(5, 12)):
            close = float(track.wrap(positions[-1] + rng.uniform(0.7, 2.5)))
            choices = [close, rng.choice(track.stations[:-1].tolist()), rng.uniform(0, track.length)]
            positions += rng.choices(choices, weights=[10, 3, 17])
        places = np.unique(positions[1:])
        periods = np.array([rng.uniform(15, 50) for _ in places])
        vehicles = Vehicles(
            max_speed=rng.uniform(0.8, 1.5),
            max_accel=rng.uniform(0.5, 1.5),
            max_turn_rate=rng.uniform(1, 2),
            charge_time=rng.uniform(1, 3),
            spacing=rng.uniform(0.8, 2),
        )
        scenario = Scenario(
            track, Sensors([f"s{i}" for i in range(len(places))], places, periods), vehicles, 0.1
        )
        plan = solve(scenario, time_limit=None, work=100)
        if verify(scenario, plan).valid:
            return scenario, plan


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

    @property
    def passed(self) -> bool:
        on_time = (not self.servable or self.late_after_joining <= 2) if self.fault else not self.violations
        return on_time and self.room >= 0


def trial(
    seed: int, *, faulty: bool, periods: float = 20, site: tuple[Scenario, Plan] | None = None
) -> Trial:
    """Drive the seed's site, or the one given. A faulty run has one random fault, and 0, 1 or 2 spares."""
    scenario, plan = site or draw_site(seed)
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
