"""Proofs by exhaustion that hold in continuous time. See "Refutation" in docs/bounds.md."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Ints
from ..budget import Budget
from ..lattice import MOST_NODES, Lattice
from ..layout import WHOLE, Layout


def eased(layout: Layout, tick: float) -> tuple[Layout, Ints, float]:
    """A lattice layout that every valid fleet can serve, the sensors that it keeps, and its own tick.

    Dropping sensors, shortening hops and lengthening gaps all leave a plan valid. Once hops and gaps are
    whole ticks, so can the plan be: rounding every time down to a tick keeps each "at least this many ticks
    between two sensors" and each "at most this many ticks between two visits".
    """
    exact = layout.exact_tick(tick / 2)
    # Every hop loses its fraction of a cell, so of several sensors within a tick only the most urgent stays.
    bins = np.arange(len(layout)) if exact else (layout.places - layout.places[0]) // tick
    by_bin = np.lexsort((layout.gaps, bins))
    kept = by_bin[np.append(True, np.diff(bins[by_bin]) > 0)]
    few = Layout(layout.places[kept], layout.gaps[kept], layout.lap)

    ticks = np.array([[exact]]) if exact else tick * np.geomspace(0.8, 1.25, 24)[:, None]
    hops, gaps = np.floor(2 * few.hops / ticks + WHOLE), np.maximum(np.ceil(few.gaps / ticks - WHOLE), 1)
    best = np.argmax(ticks[:, 0] * hops.sum(axis=1) / (gaps * ticks / few.gaps).mean(axis=1))
    hops, gaps = hops[best], gaps[best]
    if few.lap:
        hops[np.argmax(hops)] -= hops.sum() % 2
    return Layout.from_hops(hops, 2 * gaps), kept, float(ticks[best, 0])


def too_few(layout: Layout, count: int, tick: float, horizon: float, budget: Budget) -> Ints | None:
    """Sensors that `count` vehicles cannot serve even for `horizon` seconds; None without a proof."""
    cells, kept, tick = eased(layout, tick)
    if not 0 < max(cells.lap, 0 if layout.lap else cells.places[-1]) < MOST_NODES:
        return None
    steps = 2 * max(round(horizon / tick), 2)
    lattice = (Lattice.on_ring if layout.lap else Lattice.on_line)(cells, count, steps, None)
    return kept if lattice.search(budget).refuted else None


def left_alone(layout: Layout, behind: Ints, tick: float, budget: Budget) -> bool:
    """Whether a vehicle at the last sensor needs more than `behind[-1]` others behind it.

    While it is there, it and all beyond it are out of reach of a sensor at distance d, from d earlier until
    d later. Those behind must serve that triangle of space and time by themselves. Vehicle j among them is
    known not to reach a sensor whose `behind` is above j.
    """
    urgent_last = Layout(layout.places, np.append(layout.gaps[:-1], layout.gaps.min()))
    cells, kept, _ = eased(urgent_last, tick)
    apex = int(cells.places[-1])
    if not 0 < apex < MOST_NODES:
        return False
    distances = apex - cells.places.astype(np.int64)
    reach = np.maximum(np.searchsorted(behind[kept], np.arange(behind[-1]), side="right") - 1, 0)
    lattice = Lattice(cells, np.zeros(len(reach)), cells.places[reach], 2 * apex, None)
    return lattice.search(budget, np.column_stack([apex - distances + 1, apex + distances - 1])).refuted
