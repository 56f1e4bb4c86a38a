"""Quick ways to cut a run of stops into zones that a group can keep apart."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import cache, partial
from itertools import accumulate

import numpy as np

from ...problem import TIE, Problem
from .cycle import Cycle
from .shuttle import Shuttles

_ROOMY = 2
"""The last zone of a crowd is given this many spacings of track, if the one before can spare them."""


class Cutter:
    """What is known of the stops, whatever the stretch. On a ring, stop i + n is stop i a lap on."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.shuttles = Shuttles(problem)
        self.cycle = cache(partial(Cycle.over, self.shuttles))
        laps = len(problem.track.lap_shifts(before=0, after=1))
        places = self.shuttles.places
        self.positions = [place.position for place in places]
        self.stays = self.shuttles.charge_times
        hops = problem.motion.hop_times(places) + self.stays[:-1]
        self.arrivals = [0.0, *accumulate(hops.tolist())]
        """When a vehicle that stops everywhere gets to each stop."""

        self.room_before = np.roll(problem.track.gaps(problem.positions), 1)
        is_wide = np.tile(self.room_before >= problem.spacing, laps)
        self.wide_cuts = np.flatnonzero(np.append(is_wide, is_wide[0])).tolist()
        self.crowds = np.cumsum(is_wide[: len(problem)]) % max(is_wide[: len(problem)].sum(), 1)
        """For each stop, the number of its run of close stops."""

        starts, ends = np.reshape([conflict[:2] for conflict in problem.conflicts], (-1, 2)).T
        shifts = problem.track.lap_shifts(before=1, after=2)
        begun = np.searchsorted(np.sort(np.add.outer(shifts, starts).ravel()), self.positions, side="right")
        ended = np.searchsorted(np.sort(np.add.outer(shifts, ends).ravel()), self.positions, side="left")
        self._conflicts_begun = begun.tolist()
        self._conflicts_ended = ended.tolist()

    def in_conflict(self, first: int, end: int) -> bool:
        """Whether a vehicle over these stops enters one of the track's conflicts."""
        return self._conflicts_begun[end - 1] > self._conflicts_ended[first]

    def last_wide(self, first: int, end: int) -> int | None:
        """The last wide cut after `first`, up to `end`."""
        index = bisect_right(self.wide_cuts, end) - 1
        return self.wide_cuts[index] if index >= 0 and self.wide_cuts[index] > first else None

    def is_wide(self, cut: int) -> bool:
        return self.last_wide(cut - 1, cut) is not None


class HarmonicCuts:
    """Cuts for zones that make each stop once, in linear time.

    A zone that may meet a neighbour must fit a period of the base period times a power of two. Each crowd may
    have a base period of its own if zones end at wide cuts wherever they can; otherwise the whole site has
    one.
    """

    def __init__(self, cutter: Cutter, stretch: float, *, by_crowd: bool, tempo: float = 1.0) -> None:
        """The base period is `tempo` times the longest that the most urgent stop allows."""
        problem = cutter.problem
        self._cutter = cutter
        self._by_crowd = by_crowd
        laps = len(cutter.positions) // len(problem)
        longest_cycles = stretch * problem.gaps + problem.charge_times
        self._longest_cycles = np.tile(longest_cycles * (1 + TIE / 2), laps).tolist()
        base_periods = np.full(len(problem), longest_cycles.min())
        if by_crowd and not problem.conflicts:
            least = np.full(cutter.crowds.max() + 1, np.inf)
            np.minimum.at(least, cutter.crowds, longest_cycles)
            base_periods = least[cutter.crowds]
        self.base_periods = np.tile(tempo * base_periods, laps).tolist()
        """For each stop, the base period of a zone that begins there."""

    def cuts(self, first: int, last_end: int, fill: Callable[[], float], most: float = math.inf) -> list[int]:
        """From `first` to `last_end`, or to just over `most` zones. `fill` gives the share of its time that
        each zone may use.
        """
        cuts = [first]
        while cuts[-1] < last_end and len(cuts) <= most + 1:
            cuts.append(self._next_cut(cuts[-1], last_end, fill()))
        return cuts

    def _next_cut(self, first: int, last_end: int, fill: float) -> int:
        cutter = self._cutter
        free, harmonic_end = self._reaches(first, last_end, fill)
        alone = cutter.last_wide(first, free) if cutter.is_wide(first) else None
        while alone and alone > harmonic_end and cutter.in_conflict(first, alone):
            alone = cutter.last_wide(first, alone - 1)
        wide = alone or cutter.last_wide(first, harmonic_end)
        if wide and (self._by_crowd or wide >= harmonic_end):
            return wide
        if harmonic_end == last_end:
            return last_end

        # The cut is close. What it leaves of the crowd must be room enough for a vehicle to give way in.
        next_wide = bisect_right(cutter.wide_cuts, harmonic_end)
        crowd_end = min([last_end, *cutter.wide_cuts[next_wide : next_wide + 1]])
        if not self._by_crowd and crowd_end < last_end:
            return harmonic_end
        roomy_from = cutter.positions[crowd_end - 1] - _ROOMY * cutter.problem.spacing
        roomy_cut = bisect_left(cutter.positions, roomy_from)
        return min(harmonic_end, max(roomy_cut, (first + crowd_end + 1) // 2))

    def _reaches(self, first: int, last_end: int, fill: float) -> tuple[int, int]:
        """The end of the longest zone from `first` with a period of its own, and with a harmonic one."""
        cutter = self._cutter
        time = cutter.shuttles.motion.time
        places = cutter.shuttles.places
        longest = self._longest_cycles[first]
        base_period = self.base_periods[first]
        longest_harmonic = _rounded_down(longest, base_period)
        turns = 2 * cutter.problem.vehicles.turning_time
        harmonic_end = first + 1
        for last in range(first + 1, last_end):
            if self._longest_cycles[last] < longest:
                longest = self._longest_cycles[last]
                longest_harmonic = _rounded_down(longest, base_period)
            way_out = cutter.arrivals[last] - cutter.arrivals[first] + cutter.stays[last]
            period = way_out + time(places[first], places[last]) + turns
            if period > fill * longest:
                return last, harmonic_end
            if period <= fill * longest_harmonic:
                harmonic_end = last + 1
        return last_end, harmonic_end


class LongestCuts:
    """Cuts for zones at their best, which may make urgent stops twice. They ignore the base period."""

    def __init__(self, cutter: Cutter, stretch: float) -> None:
        self._shuttles = cutter.shuttles
        self._stretch = stretch * (1 + TIE / 2)

    def cuts(self, first: int, last_end: int, fill: Callable[[], float], most: float = math.inf) -> list[int]:
        """As `HarmonicCuts.cuts`."""
        cuts = [first]
        while cuts[-1] < last_end and len(cuts) <= most + 1:
            cuts.append(self._shuttles.reach(cuts[-1], last_end, fill() * self._stretch))
        return cuts


def _rounded_down(period: float, base_period: float) -> float:
    """The longest period, up to this one, that is the base period times a power of two."""
    _, exponent = math.frexp(period / base_period)
    return math.ldexp(base_period * (1 + TIE / 4), exponent - 1)
