"""Lines: the most vehicles that are ever before a sensor, on average over one span of time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ..budget import Budget
from .bound import EFFORTS, Bound, LowerBound, ProofEffort
from .cells import Cells
from .relaxation import MOST_BOUNDED_SENSORS

_MOST_AIMS = 32
"""How many lengths of span a search follows at once."""
_WORTH_OF_LENGTH = 0.2
"""What a second of a span is worth beside a second of its top level: a longer span holds more stops."""
_STOPS_A_STEP = 100
_WORK_A_STEP = 5


class _Stops(NamedTuple):
    """The sensors at which vehicles must stand, in the order of a sweep."""

    sensors: Ints
    round_trips: Floats
    """The driving time from the sensor before, and back."""
    lengths: Floats
    """Of a stop, with its ramps."""
    cycles: Floats
    """The time of one stop and one gap."""

    @classmethod
    def of(cls, cells: Cells, step: int = 1) -> _Stops:
        """From the start of the line for a `step` of 1, and from its end for -1."""
        counted = np.flatnonzero(cells.stops > 0)[::step]
        places = np.append(0.0, np.cumsum(cells.hops[:-1]))[counted]
        cycles = (cells.stops + cells.gaps)[counted]
        return cls(
            sensors=cells.sensors[counted],
            round_trips=2 * abs(np.diff(places, prepend=places[:1])),
            lengths=np.minimum((cells.stops + 2 * cells.ramps)[counted], cycles),
            cycles=cycles,
        )


class _Spans(NamedTuple):
    """Spans of time that every plan has. In each, `levels - 1 + tops / lengths` vehicles are behind."""

    levels: Floats
    lengths: Floats
    tops: Floats

    @property
    def peaks(self) -> Floats:
        return self.levels - 1 + self.tops / self.lengths

    def after_drive(self, round_trip: float, aims: Floats) -> _Spans:
        """The drive fills the top level, and lets each span grow towards the length that it aims at."""
        lengths = np.minimum(self.lengths + round_trip, aims)
        return _Spans(self.levels, lengths, np.minimum(self.tops + round_trip, lengths))

    def after_stops(self, standing: Floats) -> _Spans:
        """What the top level cannot hold begins the next."""
        tops = self.tops + standing
        overflows = tops > self.lengths
        return _Spans(self.levels + overflows, self.lengths, tops - overflows * self.lengths)

    def best_for(self, aims: Floats) -> _Spans:
        """For each aim the most promising span, cut into so many equal parts that the busiest fits."""
        highest = np.flatnonzero(self.levels == self.levels.max())
        parts = np.ceil(self.lengths[highest] / aims[:, None])
        promise = (self.tops + _WORTH_OF_LENGTH * self.lengths)[highest]
        best = highest[np.argmax(promise / parts, axis=1)]
        parts = np.ceil(self.lengths[best] / aims)
        return _Spans(self.levels[best], self.lengths[best] / parts, self.tops[best] / parts)


class Peak(LowerBound):
    """From one sensor to the next, that peak grows by the stops that fall in any span, and by the drive.

    The drive counts there and back, until the peak is a whole number of vehicles, as at the end of a zone.
    """

    def at_once(self) -> Bound | None:
        """With one length of span: a stop and a gap of the most urgent sensor."""
        if not self._applies():
            return None
        stops = _Stops.of(Cells.of(self.relaxation))
        span = float(stops.cycles.min())
        drives = stops.round_trips / span
        shares = self._standing(span, stops.lengths, stops.cycles) / span
        peak = 0.0
        for drive, share in zip(drives.tolist(), shares.tolist(), strict=True):
            peak = min(peak + drive, math.ceil(peak)) + share
        return self._bound(stops.sensors[shares > 0], peak, span)

    def search(self, count: int, effort: ProofEffort, budget: Budget) -> Iterator[Bound | None]:
        """With spans that grow and shrink to suit the sensors that they pass, from either end."""
        if effort != EFFORTS[0] or not self._applies():
            return
        for step in (1, -1):
            for bound in self._sweep(_Stops.of(Cells.of(self.relaxation), step), budget):
                yield bound if bound.count > count else None
                count = max(count, bound.count)

    def _sweep(self, stops: _Stops, budget: Budget) -> Iterator[Bound]:
        """A span pays best where it is just one stop and one gap of some sensor, often an urgent one."""
        cycles = np.unique(stops.cycles)
        ranks = np.unique(np.geomspace(1, len(cycles), _MOST_AIMS).round().astype(int))
        aims = cycles[ranks - 1]
        spans = _Spans(levels=np.zeros(len(aims)), lengths=aims, tops=aims)
        for first in range(0, len(stops.sensors), _STOPS_A_STEP):
            end = min(first + _STOPS_A_STEP, len(stops.sensors))
            if not budget.spend(_WORK_A_STEP * (end - first) / _STOPS_A_STEP):
                return
            for at in range(first, end):
                spans = spans.best_for(aims).after_drive(stops.round_trips[at], aims)
                spans = spans.after_stops(self._standing(spans.lengths, stops.lengths[at], stops.cycles[at]))
            best = np.argmax(spans.peaks)
            yield self._bound(np.sort(stops.sensors[:end]), spans.peaks[best], spans.lengths[best])

    def _applies(self) -> bool:
        relaxation = self.relaxation
        if relaxation.problem.ring or len(relaxation.problem) > MOST_BOUNDED_SENSORS:
            return False
        return bool(relaxation.charge_times.any() and Cells.of(relaxation).stops.any())

    def _standing(self, span: Floats | float, stop: Floats, cycle: Floats) -> Floats:
        """The least time that vehicles stand at a sensor in any span, less a tie, which adds no level."""
        whole_cycles, rest = np.divmod(span, cycle)
        standing = whole_cycles * stop + np.maximum(rest - (cycle - stop), 0.0)
        return standing * (1 - self.relaxation.tolerance.share)

    def _bound(self, sensors: Ints, peak: float, span: float) -> Bound:
        return Bound(
            self.relaxation.whole_vehicles(peak),
            f"charging {self.relaxation.named(sensors)} and driving there and back keeps {peak:.6g} vehicles "
            f"busy in some span of {span:.6g} s",
        )
