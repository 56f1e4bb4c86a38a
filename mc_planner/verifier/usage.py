"""What a plan uses: distance and energy each day, and the time of its vehicles and slots."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..model import InputError, Plan, Scenario
from ..model.arrays import Floats
from ..model.energy import DailyUse
from .charge import charge_curves
from .context import CheckContext
from .rules import form
from .visits import contacts

_DAY = 86_400.0


class TimeShares(NamedTuple):
    """How the fleet's time divides. The first four add up to 1."""

    driving: float
    stops: float
    """Standing at sensors, for their charge times."""
    refilling: float
    """In manoeuvres, and in docks until the battery has gained what it uses."""
    waiting: float
    slots: float
    """The share of the time of their slots that refilling takes, at the docks that the plan uses."""


def daily_use(scenario: Scenario, plan: Plan) -> DailyUse:
    """What the whole fleet drives and uses in a day, on average.

    Raises:
        InputError: The plan is malformed. It need not be valid.
    """
    context = _well_formed(scenario, plan)
    distance = _DAY * _rate(context, _by_route(context, context.pieces.distance))
    battery = scenario.vehicles.battery
    if battery is None:
        return DailyUse(distance, None, None)
    energy = _DAY * _rate(context, np.array([curve.used for curve in charge_curves(context)]))
    return DailyUse(distance, energy, energy / battery.capacity)


def time_shares(scenario: Scenario, plan: Plan) -> TimeShares:
    """The shares of a drivable plan."""
    context = _well_formed(scenario, plan)
    fleet = plan.chargers
    driving = _rate(context, _by_route(context, context.pieces.duration * ~context.still)) / fleet
    stops = _rate(context, _stop_times(context)) / fleet
    held = _slots_held(context)
    refilling = sum(held.values()) / fleet
    slots = sum(context.docks[dock].slots for dock in held)
    waiting = max(1 - driving - stops - refilling, 0.0)
    return TimeShares(driving, stops, refilling, waiting, sum(held.values()) / max(slots, 1))


def _well_formed(scenario: Scenario, plan: Plan) -> CheckContext:
    if not (isinstance(scenario, Scenario) and isinstance(plan, Plan)):
        raise InputError(
            f"expected a Scenario and then a Plan, not {type(scenario).__name__} and {type(plan).__name__}"
        )
    context = CheckContext.of(scenario, plan.routes, plan.given_names, plan.docks)
    if problem := next(form.breaches(context), None):
        raise InputError(f"the plan is malformed: {problem}")
    return context


def _by_route(context: CheckContext, by_piece: Floats) -> Floats:
    return np.bincount(context.pieces.route, by_piece, len(context.routes)).astype(float)


def _rate(context: CheckContext, per_period: Floats) -> float:
    """The fleet's amount a second, where each vehicle of a route has so much in each period."""
    return float((per_period / context.periods) @ np.diff(context.routes.phase_starts))


def _stop_times(context: CheckContext) -> Floats:
    """For each route, the sum over its stops of the longest charge time that each serves."""
    scenario = context.scenario
    if not scenario.charge_times.any():
        return np.zeros(len(context.routes))
    order, _ = scenario.sensors.along_track
    visits = contacts(context)
    needed = np.minimum(scenario.charge_times[order[visits.sensor]], visits.duration)
    stops, stop = np.unique(visits.route + 1j * visits.start, return_inverse=True)
    longest = np.zeros(len(stops))
    np.maximum.at(longest, stop, needed)
    totals = np.bincount(stops.real.astype(np.int64), longest, len(context.routes))
    return np.minimum(totals, context.periods)


def _slots_held(context: CheckContext) -> dict[str, float]:
    """For each dock in use, the slots that refilling holds on average."""
    held: dict[str, float] = defaultdict(float)
    curves = charge_curves(context)
    for index in context.routes.docked:
        route = context.routes[index]
        offered = curves[index].used + curves[index].spare if curves else 0.0
        needed_share = min(curves[index].used / offered, 1.0) if offered > 0 else 0.0
        seconds: dict[str, float] = defaultdict(float)
        for stay in context.manoeuvres_as_stays.routes.docked[index]:
            seconds[stay.dock] += stay.end - stay.start
        for stay in route.docked:
            seconds[stay.dock] -= (stay.end - stay.start) * (1 - needed_share)
        for dock, time in seconds.items():
            held[dock] += time * len(route.phases) / route.period
    return held
