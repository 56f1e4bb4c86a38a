"""A simulation's outcome, for a person and as JSON."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..io.parsing.json_values import finite_or_null
from ..io.parsing.text import listed
from ..io.stored.plan_json import plan_to_dict
from ..model import Outcome, Scenario
from .printing import columns, count, distance, duration, more

_OUTCOME_ROWS = 20
_VISITS_IN_FLIGHT = 1
"""A sensor's last visit may be over for the judge, and not yet for the monitor."""
_SAME_COUNT = 0.01
"""The share by which the monitor's count of visits may differ from the truth with no warning."""
_CLEARANCE_SLACK = 0.05
"""The share of `clearance` by which a vehicle that rounds a corner may cut into it."""


def failures(scenario: Scenario, outcome: Outcome) -> list[str]:
    """What went wrong in a run; nothing if it passed."""
    found = []
    if missed := int(outcome.history.violations.sum()):
        found.append(count(missed, "missed deadline"))
    if outcome.unreachable:
        found.append(count(len(outcome.unreachable), "unreachable sensor"))
    if outcome.missing:
        found.append(f"short of {count(outcome.missing, 'vehicle')}")
    if outcome.flat:
        found.append(count(len(outcome.flat), "flat vehicle"))
    if outcome.deadlocked:
        found.append("a deadlock")
    if outcome.overlaps:
        found.append("reservations that overlap")
    if _came_too_close(scenario, outcome):
        found.append("vehicles within clearance")
    return found


def outcome_to_dict(scenario: Scenario, outcome: Outcome) -> dict[str, Any]:
    return {
        "duration": outcome.duration,
        "chargers": outcome.plan.chargers,
        "failures": failures(scenario, outcome),
        "stretch": float((outcome.history.worst_gaps / scenario.sensors.periods).max()),
        "violations": int(outcome.history.violations.sum()),
        "replans": outcome.replans,
        "joined": outcome.joined,
        "missing": outcome.missing,
        "unreachable": list(outcome.unreachable),
        "least_spacing": finite_or_null(outcome.least_spacing),
        "least_distance": finite_or_null(outcome.least_distance),
        "deadlocked": list(outcome.deadlocked),
        "overlaps": [list(pair) for pair in outcome.overlaps],
        "worst_offset": outcome.worst_offset,
        "distances": dict(outcome.distances),
        "lowest_charges": dict(outcome.lowest_charges),
        "dockings": dict(outcome.dockings),
        "flat": list(outcome.flat),
        "strode": outcome.strode,
        "sensors": _sensors(scenario, outcome),
        "events": [vars(event) for event in outcome.events],
        "plan": plan_to_dict(outcome.plan),
    }


def outcome_summary(scenario: Scenario, outcome: Outcome) -> list[str]:
    missed = count(int(outcome.history.violations.sum()), "missed deadline")
    sensors = sorted(_sensors(scenario, outcome), key=lambda row: -row["worst_gap"] / row["period"])
    table = [("sensor", "worst gap", "period", "visits", "missed", "seen by the monitor")]
    for row in sensors[:_OUTCOME_ROWS]:
        times = duration(row["worst_gap"]), duration(row["period"])
        seen = f"{row['seen_visits']}, {row['seen_violations']} missed"
        table.append((row["id"], *times, str(row["visits"]), str(row["violations"]), seen))
    lines = [
        f"Simulated {duration(outcome.duration)}: {missed}, {count(outcome.replans, 'replan')}",
        *columns(_facts(scenario, outcome)),
        "",
        *columns(table),
        *more(len(sensors) - _OUTCOME_ROWS, "sensor"),
    ]
    if events := [(duration(each.time), each.kind, each.subject, each.text) for each in outcome.events]:
        lines += ["", *columns(events[:_OUTCOME_ROWS]), *more(len(events) - _OUTCOME_ROWS, "event")]
    return lines


def _facts(scenario: Scenario, outcome: Outcome) -> list[tuple[str, str]]:
    facts = [("Driven", listed([f"{name} {distance(far)}" for name, far in outcome.distances.items()]))]
    if math.isfinite(outcome.least_spacing):
        facts.append(("Least spacing", distance(outcome.least_spacing)))
    if math.isfinite(outcome.least_distance):
        text = f"{distance(outcome.least_distance)} on the ground"
        if _came_too_close(scenario, outcome):
            text += f", within the clearance of {distance(scenario.vehicles.ground_clearance)}"
        facts.append(("Least distance", text))
    if outcome.lowest_charges:
        charges = [f"{name} {share:.0%}" for name, share in outcome.lowest_charges.items()]
        facts.append(("Lowest charge", listed(charges)))
        facts.append(("Dockings", listed([f"{name} {times}" for name, times in outcome.dockings.items()])))
    troubles = {"Flat": outcome.flat, "Deadlocked": outcome.deadlocked, "Unreachable": outcome.unreachable}
    facts += [(label, listed(names)) for label, names in troubles.items() if names]
    if outcome.missing:
        facts.append(("Short of", count(outcome.missing, "vehicle")))
    facts.append(("Monitor", _monitors_view(outcome)))
    if outcome.strode:
        facts.append(("Skipped", f"fast-forwarded over {outcome.strode / outcome.duration:.0%} of the time"))
    return facts


def _monitors_view(outcome: Outcome) -> str:
    truth = outcome.history
    seen = outcome.seen or truth
    text = f"counted {int(seen.visits.sum()):,} of {count(int(truth.visits.sum()), 'visit')}"
    text += f", and {count(int(seen.violations.sum()), 'missed deadline')}"
    miscounted = np.maximum(abs(seen.visits - truth.visits) - _VISITS_IN_FLIGHT, 0).sum()
    if miscounted > _SAME_COUNT * truth.visits.sum() or seen.violations.any() != truth.violations.any():
        text += ": its view differs from the truth"
    return text


def _came_too_close(scenario: Scenario, outcome: Outcome) -> bool:
    return outcome.least_distance < (1 - _CLEARANCE_SLACK) * scenario.vehicles.ground_clearance


def _sensors(scenario: Scenario, outcome: Outcome) -> list[dict[str, Any]]:
    truth = outcome.history
    seen = outcome.seen or truth
    table = {
        "id": list(truth.ids),
        "period": scenario.sensors.periods.tolist(),
        "worst_gap": truth.worst_gaps.tolist(),
        "visits": truth.visits.tolist(),
        "violations": truth.violations.tolist(),
        "seen_worst_gap": seen.worst_gaps.tolist(),
        "seen_visits": seen.visits.tolist(),
        "seen_violations": seen.violations.tolist(),
    }
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
