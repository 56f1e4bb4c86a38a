"""A vehicle stands at the dock's position throughout each stay, and for the manoeuvre before and after."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...model import Docking
from ..context import MOST_LISTED, CheckContext
from ..runs import ranges


def breaches(context: CheckContext) -> Iterator[str]:
    for route, stay in islice(_stays_out_of_place(context), MOST_LISTED):
        dock = context.docks[stay.dock]
        manoeuvres = (
            f", and for the manoeuvre of {dock.manoeuvre:g} s before and after" if dock.manoeuvre else ""
        )
        yield (
            f"{context.route_name(route)} must stand at dock {dock.id!r}, at {dock.position:g} m, "
            f"from {stay.start:g} to {stay.end:g} s{manoeuvres}"
        )


def _stays_out_of_place(context: CheckContext) -> Iterator[tuple[int, Docking]]:
    """The first such stay of each route."""
    pieces = context.pieces
    for route, stays in sorted(context.routes.docked.items()):
        own = pieces.of_route(route)
        period = context.periods[route]
        docks = [context.docks[stay.dock] for stay in stays]
        manoeuvres = np.minimum([dock.manoeuvre for dock in docks], period)
        manoeuvres = manoeuvres * (1 - context.tolerance.share) - context.instant(period)
        begins = np.array([stay.start for stay in stays]) - manoeuvres
        ends = np.array([stay.end for stay in stays]) + manoeuvres

        # A manoeuvre may reach into the period before, or the one after.
        starts = np.add.outer([-period, 0.0, period], pieces.start[own]).ravel()
        firsts = np.maximum(np.searchsorted(starts, begins, side="right") - 1, 0)
        counts = np.maximum(np.searchsorted(starts, ends) - firsts, 1)
        stay, piece = ranges(firsts, counts)
        piece = own.start + piece % (own.stop - own.start)

        places = np.array([dock.position for dock in docks])[stay]
        at_dock = context.track.distance(pieces.origin[piece], places) <= context.tolerance.distance
        for index in stay[~(at_dock & context.still[piece])][:1]:
            yield route, stays[index]
