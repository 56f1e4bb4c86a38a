"""No vehicle gains or loses speed faster than `max_accel`."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..context import CheckContext


def breaches(context: CheckContext) -> Iterator[str]:
    """Judged on the knots' own speeds, so that no piece is too brief to be checked."""
    most = context.limits.max_accel
    if most == math.inf:
        return
    routes = context.routes
    tolerance = context.tolerance
    times, positions, speeds = routes.knots.T.copy()
    speeds[routes.knot_starts[1:] - 1] = speeds[routes.knot_starts[:-1]]  # The next period begins there.
    durations = np.diff(times)
    within_route = durations >= 0
    forgiven_speed = tolerance.share * (abs(speeds[:-1]) + abs(speeds[1:])) + tolerance.speed

    expected_travel = (speeds[:-1] + speeds[1:]) / 2 * durations
    mismatch = abs(np.diff(positions) - expected_travel)
    smooth = mismatch <= context.distance_blur(times[1:]) + forgiven_speed * durations
    for route, knot in context.first_knots(within_route & ~smooth):
        yield f"{route} changes speed at once at {times[knot + 1]:g} s, which max_accel {most:g} forbids"

    change = abs(np.diff(speeds))
    longest = durations * (1 + tolerance.share) + context.time_blur(times[1:])
    gentle = change <= most * longest + forgiven_speed
    for route, knot in context.first_knots(within_route & smooth & ~gentle):
        rate = change[knot] / durations[knot]
        yield f"{route} accelerates at {rate:.10g} m/s^2 from {times[knot]:g} s, above max_accel {most:g}"
