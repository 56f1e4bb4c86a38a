"""The status of the whole fleet. Whatever shows it takes it from here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from ..control.sensing.fleet import Fleet
from ..dispatch.notices import problems_of, spacing_warning
from ..model import Orders
from ..model.orders import OperatorState
from ..model.records import Deadlines
from .planner import PlannerCore
from .status import Status, charge_of, first_few, level_of, on_first_lap


def fleet_status(
    planner: PlannerCore,
    now: float,
    *,
    real: bool = False,
    problems: Iterable[str] = (),
    faults: Iterable[str] = (),
) -> Status:
    """OK only if both the plan in force and the sensors are on time.

    `real` says that the vehicles are not simulated. The node's own `problems` are warnings, and its `faults`
    errors; empty ones are left out.
    """
    orders = planner.orders
    deadlines = planner.deadlines
    errors = [*faults, _overdue(deadlines)]
    warnings = [planner.broken_edit, *problems, _pause(planner.operator, orders)]
    values: dict[str, object] = {}
    if orders is None:
        warnings.insert(0, "solving the first plan")
    else:
        errors += _errors_of(orders)
        warnings += _warnings_of(orders)
        warnings += problems_of(orders, planner.fleet, now)
        warnings.append(spacing_warning(orders) if real else "")
        warnings.append(_unchecked(deadlines, now) if orders.revision else "")
        values = _values_of(orders) | _energy_values(planner.fleet)
    errors = list(filter(None, errors))
    warnings = list(filter(None, warnings))
    message = "; ".join(errors + warnings) or "every sensor is planned on time"
    return Status(level_of(errors, warnings), message, values)


def _errors_of(orders: Orders) -> list[str]:
    errors = []
    if late := orders.late:
        errors.append(f"the plan is late at {first_few(late)}")
    if orders.missing and _misses_deadlines(orders):
        errors.append(f"{_more_vehicles(orders)} needed to keep every deadline")
    if orders.unreachable:
        errors.append(f"unreachable: {first_few(orders.unreachable)}")
    return errors


def _warnings_of(orders: Orders) -> list[str]:
    warnings = []
    if orders.missing and not _misses_deadlines(orders):
        warnings.append(f"{_more_vehicles(orders)} needed to keep the margin")
    if orders.lost:
        warnings.append(f"lost: {', '.join(orders.lost)}")
    if not orders.revision:
        warnings.append("waiting for the vehicles' poses")
    return warnings


def _misses_deadlines(orders: Orders) -> bool:
    return bool(orders.late) or not orders.joins


def _more_vehicles(orders: Orders) -> str:
    return "1 more vehicle" if orders.missing == 1 else f"{orders.missing} more vehicles"


def _pause(operator: OperatorState, orders: Orders | None) -> str:
    if operator.reason:
        return f"paused, since {operator.reason}"
    return "paused" if operator.paused or (orders is not None and orders.paused) else ""


def _overdue(deadlines: Deadlines | None) -> str:
    if deadlines is None or not deadlines.overdue:
        return ""
    others = f" and {deadlines.overdue - 1} more" if deadlines.overdue > 1 else ""
    return f"overdue: {deadlines.most_urgent}{others}"


def _unchecked(deadlines: Deadlines | None, now: float) -> str:
    """The monitor's last summary vouches for the sensors until the earliest deadline in it, and no longer."""
    if deadlines is None:
        return "the monitor has not been heard, so no deadline is checked"
    if deadlines.overdue or now <= deadlines.deadline:
        return ""
    return f"{deadlines.most_urgent} may be overdue: the monitor last spoke {now - deadlines.time:.0f} s ago"


def _values_of(orders: Orders) -> dict[str, object]:
    values = {
        "revision": orders.revision,
        "reason": orders.reason,
        "driving": len(orders.joins),
        "stretch": f"{orders.plan.stretch:.3f}",
        "missing": orders.missing,
        "paused": str(orders.paused).lower(),
    }
    if spans := _blocked_spans(orders):
        values["blocks"] = "; ".join(spans)
    return values


def _energy_values(fleet: Fleet) -> dict[str, object]:
    """The lowest charge, and how full each dock is. Empty without batteries."""
    values: dict[str, object] = {}
    charges = {name: share for name in fleet.names if (share := charge_of(fleet, name)) >= 0}
    if charges:
        lowest = min(charges, key=charges.__getitem__)
        values["lowest_charge"] = f"{charges[lowest]:.3f}"
        values["lowest_vehicle"] = lowest
    dead = fleet.orders.dead_docks if fleet.orders else ()
    taken = Counter(report.dock for report in fleet.reports.values())
    docks = [
        f"{name} is dead" if name in dead else f"{name} {taken[name]} of {fan.dock.slots} taken"
        for name, fan in fleet.fans.items()
    ]
    if docks:
        values["docks"] = "; ".join(docks)
    return values


def _blocked_spans(orders: Orders) -> list[str]:
    spans = list(orders.blocks.items())
    spans += [("an obstacle", (each.low, each.high)) for each in orders.known_obstacles]
    texts = []
    for cause, span in spans:
        low, high = on_first_lap(orders.scenario.track, *span)
        texts.append(f"{low:.1f} to {high:.1f} m by {cause}")
    return texts
