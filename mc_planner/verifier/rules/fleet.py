"""The plan uses no more vehicles than the fleet has, and none twice."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from ..context import MOST_LISTED, CheckContext


def breaches(context: CheckContext) -> Iterator[str]:
    count = context.routes.vehicle_count
    at_hand = context.limits.names
    if at_hand is not None and count > len(at_hand):
        yield f"the plan uses {count} vehicles, but the fleet has {len(at_hand)}"
    repeated = [name for name, uses in Counter(context.names or ()).items() if uses > 1]
    for name in repeated[:MOST_LISTED]:
        yield f"vehicle {name!r} is in the plan more than once"
