"""Proofs by exhaustion that hold in continuous time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.arrays import Ints
from ..budget import Budget
from ..lattice import MOST_NODES, Lattice, sat_installed
from ..layout import WHOLE, Layout
from .bound import Bound, LowerBound, ProofEffort
from .relaxation import Relaxation

MOST_REFUTED = 14
"""The largest fleet that is refuted as a whole."""
_MOST_BLUR = 1e-6
"""The share of a typical gap that the verifier may forgive, for a lattice still to be lenient enough."""
_MOST_STANDING = 0.2
"""A lattice knows no stops or refills. With batteries and so many vehicles at stops, it proves too little."""
_WORK_A_SQUARED_TICK = 4
_TICKS_TRIED = np.geomspace(0.8, 1.25, 24)
"""Multiples of the tick asked for. Of these, the one that loses least to rounding is used."""


class Refutation(LowerBound):
    """Search all plans of an eased scenario. If there is none, the real scenario has none either."""

    def search(self, count: int, effort: ProofEffort, budget: Budget) -> Iterator[Bound | None]:
        relaxation = self.relaxation
        if not searchable(relaxation):
            return
        pace = relaxation.layout.pace
        while count <= MOST_REFUTED and count < len(relaxation.problem):
            share = budget.share(_WORK_A_SQUARED_TICK * effort.ticks**2)
            # The lattice is lenient by itself, and needs the ties as they are to find a tick that fits them.
            sensors = too_few(relaxation.exact, count, pace / effort.ticks, effort.horizon * pace, share)
            if sensors is None:
                yield None
                return
            yield Bound(
                count + 1,
                f"an exhaustive search shows that {count} cannot serve {relaxation.named(sensors)}, "
                "even with distances rounded down and periods rounded up",
            )
            count += 1


def searchable(relaxation: Relaxation) -> bool:
    """Whether a lattice can stand for the problem. It knows only of visits at a sensor's own place."""
    problem = relaxation.problem
    stands_much = problem.vehicles.battery and (problem.charge_times / problem.gaps).sum() > _MOST_STANDING
    if not sat_installed() or problem.vehicles.charge_radius or stands_much:
        return False
    return relaxation.blur <= _MOST_BLUR * relaxation.layout.pace


class Eased(NamedTuple):
    """A layout in whole half ticks that every valid fleet can serve."""

    cells: Layout
    kept: Ints
    """The sensors that it keeps."""
    tick: float


def eased(layout: Layout, tick: float) -> Eased:
    """Ease `layout` onto a lattice of about this `tick`.

    Dropping sensors, shortening hops and lengthening gaps all leave a plan valid. Once hops and gaps are
    whole ticks, so can the plan be: rounding every time down to a tick keeps each "at least this many ticks
    between two sensors" and each "at most this many ticks between two visits".
    """
    exact_tick = layout.exact_tick(tick / 2)
    kept = np.arange(len(layout)) if exact_tick else _most_urgent_in_each(layout, tick)
    few = Layout(layout.places[kept], layout.gaps[kept], layout.lap)

    ticks = np.array([exact_tick]) if exact_tick else tick * _TICKS_TRIED
    hops = np.floor(2 * few.hops / ticks[:, None] + WHOLE)
    gaps = np.maximum(np.ceil(few.gaps / ticks[:, None] - WHOLE), 1)
    length_kept = ticks * hops.sum(axis=1)
    gap_growth = (gaps * ticks[:, None] / few.gaps).mean(axis=1)
    best = np.argmax(length_kept / gap_growth)
    best_hops = hops[best]
    if few.lap:  # A lap must take whole ticks.
        best_hops[np.argmax(best_hops)] -= best_hops.sum() % 2
    return Eased(Layout.from_hops(best_hops, 2 * gaps[best]), kept, float(ticks[best]))


def _most_urgent_in_each(layout: Layout, tick: float) -> Ints:
    """Every hop loses its fraction of a cell, so of several sensors within a tick only one stays."""
    bins = (layout.places - layout.places[0]) // tick
    by_bin = np.lexsort((layout.gaps, bins))
    return by_bin[np.append(True, np.diff(bins[by_bin]) > 0)]


def too_few(layout: Layout, count: int, tick: float, horizon: float, budget: Budget) -> Ints | None:
    """Sensors that `count` vehicles cannot serve even for `horizon` seconds; None without a proof."""
    cells, kept, tick = eased(layout, tick)
    length = cells.lap if layout.lap else cells.places[-1]
    if not 0 < length < MOST_NODES:
        return None
    steps = 2 * max(round(horizon / tick), 2)
    build = Lattice.on_ring if layout.lap else Lattice.on_line
    return kept if build(cells, count, steps, None).search(budget).refuted else None
