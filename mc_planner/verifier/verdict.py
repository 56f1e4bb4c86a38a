"""Judge a plan from anywhere, exactly and for all time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..model import Dock, Plan, Routes, Scenario
from ..model.arrays import Floats, Ints, frozen
from ..model.tolerance import RELATIVE
from .charge import ChargeCurve, charge_curves
from .context import MOST_LISTED, CheckContext
from .gaps import worst_gaps
from .rounding import rounding_tolerance
from .rules import RULES, deadlines, form
from .runs import MOST_VERIFIED_EVENTS, TooLargeError

__all__ = ["RELATIVE", "Verdict", "verify", "verify_routes"]


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the verifier found."""

    drivable: bool
    """The plan is well formed, and every vehicle limit holds."""
    gaps: Floats
    """Each sensor's worst gap in seconds; infinite if it is never visited, or the plan is malformed."""
    stretch: float
    """The worst gap over its period."""
    late: Ints
    """The sensors whose gap is longer than allowed."""
    problems: tuple[str, ...]
    """What breaks, in sentences."""
    charges: tuple[ChargeCurve, ...] = ()
    """The charge along each route; empty where the vehicles have no battery, or the plan is malformed."""
    lowest_charge: float | None = None
    """The lowest share of its capacity that any battery ever holds; None where `charges` is empty."""

    @property
    def valid(self) -> bool:
        """The plan is drivable and meets every deadline."""
        return self.drivable and not len(self.late)


def verify(scenario: Scenario, plan: Plan) -> Verdict:
    """Judge the plan's routes against `scenario`. Nothing that the plan says of itself is believed."""
    context = CheckContext.of(scenario, plan.routes, plan.given_names, plan.docks)
    verdict = _judge(context)
    if verdict.valid or (digits := _rounding_to_blame(context)) is None:
        return verdict
    cause = (
        f"rounding may be the whole cause: the plan's numbers have at most {digits} digits, and it misses "
        "no limit by more than that explains; write them with all 17"
    )
    return replace(verdict, problems=(cause, *verdict.problems))


def verify_routes(
    scenario: Scenario, routes: Routes, names: Sequence[str] | None = None, docks: tuple[Dock, ...] = ()
) -> Verdict:
    """Judge routes against `scenario`.

    Args:
        names: The vehicles', in the order of `routes.phases`.
        docks: Those that the planner placed. They count only where the scenario leaves that to it.
    """
    return _judge(CheckContext.of(scenario, routes, names, docks))


def _judge(context: CheckContext) -> Verdict:
    sensors = context.scenario.sensors
    gaps = np.full(len(sensors), np.inf)
    charges: tuple[ChargeCurve, ...] = ()
    with np.errstate(all="ignore"):  # Absurd numbers may overflow. Each test is worded so that they fail it.
        faults = list(islice(form.breaches(context), MOST_LISTED))
        readable = not faults
        if readable and len(context.routes):
            try:
                for rule in RULES:
                    if context.near_track or not rule.compares_places:
                        faults.extend(rule.breaches(context))
                if context.near_track:
                    gaps = worst_gaps(context)
                    charges = charge_curves(context)
            except TooLargeError:
                readable = False
                faults.append(
                    f"the plan is too large to verify: it has over {MOST_VERIFIED_EVENTS:,} events a period"
                )
    late = deadlines.late_sensors(context, gaps)
    missed = deadlines.breaches(context, gaps, late) if readable else ()
    return Verdict(
        drivable=not faults,
        gaps=frozen(gaps),
        stretch=float(np.max(gaps / sensors.periods)),
        late=late,
        problems=(*faults, *missed),
        charges=charges,
        lowest_charge=_lowest_share(context, charges),
    )


def _rounding_to_blame(context: CheckContext) -> int | None:
    """The digits that the routes were rounded to, if they are valid but for what that may have done."""
    with np.errstate(all="ignore"):
        if not len(context.routes) or not form.is_numeric(context):
            return None
        rounding = rounding_tolerance(context)
    if rounding is None:
        return None
    digits, tolerance = rounding
    return digits if _judge(replace(context, tolerance=tolerance)).valid else None


def _lowest_share(context: CheckContext, charges: tuple[ChargeCurve, ...]) -> float | None:
    battery = context.limits.battery
    if battery is None or not charges:
        return None
    return min(curve.lowest for curve in charges) / battery.capacity
