"""Every sensor's gap is within its period, less the margin."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...model.arrays import Floats, Ints
from ..context import MOST_LISTED, CheckContext


def late_sensors(context: CheckContext, gaps: Floats) -> Ints:
    """The sensors whose gap is longer than allowed."""
    tolerance = context.tolerance
    grace = tolerance.distance / context.limits.max_speed + tolerance.time
    longest = context.scenario.allowed_gaps * (1 + tolerance.share) + grace
    return np.flatnonzero(~(gaps <= longest))


def breaches(context: CheckContext, gaps: Floats, late: Ints) -> Iterator[str]:
    """A sentence for each of the `late` sensors, the latest for its period first."""
    scenario = context.scenario
    allowed = scenario.allowed_gaps
    worst_first = late[np.argsort(-gaps[late] / allowed[late], kind="stable")]
    radius = context.limits.charge_radius
    where = f"within charge_radius {radius:g} m of it" if radius else "there"
    for index in worst_first[:MOST_LISTED]:
        sensor = f"sensor {scenario.sensors.ids[index]!r}"
        if math.isfinite(gaps[index]):
            yield f"{sensor} has a gap of {gaps[index]:.10g} s, but may have {allowed[index]:.10g} s"
        elif charge_time := scenario.charge_times[index]:
            yield f"{sensor} is never visited: no vehicle stops {where} for charge_time {charge_time:g} s"
        else:
            yield f"{sensor} is never visited"
    if len(late) > MOST_LISTED:
        yield f"{len(late) - MOST_LISTED} more sensors miss their deadlines"
