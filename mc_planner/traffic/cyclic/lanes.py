"""Who goes first in a timetable that repeats, wherever two vehicles need the same lane or slot.

The times that the timetable has now fix the order. Keeping that order is a set of least time lags between
departures, so whoever owns the timetable can move every time at once without causing a conflict.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...kinematics.motion import Motion
from ...model import Scenario
from ...model.arrays import Bools, Floats, Ints

_TOUCHING = 1e-7
"""Seconds of driving. Places this near differ by rounding alone."""


class Moments(NamedTuple):
    """Times that move with a departure: that from each of `halts`, so many `periods` and `seconds` on."""

    halts: Ints
    periods: Ints
    seconds: Floats

    def take(self, chosen: Ints, periods: Ints | int = 0) -> Moments:
        """The chosen ones, so many `periods` later."""
        return Moments(self.halts[chosen], self.periods[chosen] + periods, self.seconds[chosen])


class Lags(NamedTuple):
    """The departure from `later`, so many `periods` on, is at least `least` after that from `earlier`."""

    earlier: Ints
    later: Ints
    periods: Ints
    least: Floats

    @classmethod
    def between(cls, first: Moments, second: Moments, least: Floats | float) -> Lags:
        """Each of `second` comes at least so long after its `first`."""
        periods = second.periods - first.periods
        return cls(first.halts, second.halts, periods, least + first.seconds - second.seconds)

    def strongest(self) -> Lags:
        """The same, without those that another between the same two departures implies."""
        if not len(self.least):
            return self
        periods = self.periods - self.periods.min()
        pairs = (self.earlier * (self.later.max() + 1) + self.later) * (periods.max() + 1) + periods
        order = pairs.argsort()
        firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
        kept = order[firsts]
        least = np.maximum.reduceat(self.least[order], firsts)
        return Lags(self.earlier[kept], self.later[kept], self.periods[kept], least)


class Drives(NamedTuple):
    """For each halt of a timetable, the drive to the next. Drives follow one another in closed loops."""

    period: float
    origins: Floats
    """As the time in which a vehicle that never stops gets there from position 0."""
    targets: Floats
    durations: Floats
    departures: Floats
    arrivals: Floats
    """As they stand now, which may be sooner or later than the drive takes."""
    following: Ints
    wraps: Ints
    """The periods to add to the times of the following halt: its vehicles at the end of a loop, else 0."""
    loops: Ints
    vehicles: Ints
    """How many drive its loop, each one period after the other."""
    docked: Bools
    """Whether the halt is a stay in a dock."""
    manoeuvres: Floats


def next_in_cycle(groups: Ints, times: Floats, period: float) -> tuple[Ints, Ints]:
    """For events that recur every `period`: the next of each one's group, and the periods to add to it."""
    periods = np.floor(times / period)
    order = (groups + (times / period - periods) / 2).argsort(kind="stable")
    lasts = np.flatnonzero(np.diff(groups[order], append=-1))
    ranks = np.arange(1, len(order) + 1)
    ranks[lasts] = np.append(0, lasts[:-1] + 1)
    following = np.empty_like(order)
    following[order] = order[ranks]
    shifts = (periods - periods[following]).astype(np.int64)
    shifts[order[lasts]] += 1
    return following, shifts


class SingleLane:
    """The track as resources, for vehicles that halt only at given positions.

    One vehicle at a time may be within `spacing` of such a position, or where the track comes near itself.
    From one position to the next, vehicles may follow each other but not meet.
    """

    def __init__(self, scenario: Scenario, motion: Motion, positions: Floats) -> None:
        track = scenario.track
        limits = scenario.vehicles
        spacing = limits.least_spacing
        places = np.unique(positions)
        ends = np.append(places, places[0] + track.length) if track.ring else places
        spans = [
            np.column_stack([places - spacing, places + spacing]),
            np.column_stack([ends[:-1], ends[1:]]),
        ]
        resources = list(range(len(places) + len(ends) - 1))
        for first, second, _ in track.conflicts(limits.ground_clearance, limits.spacing):
            spans.append(np.array([first, second]))
            resources += [len(resources)] * 2

        def clock(at: Floats) -> Floats:
            return motion.clock(at if track.ring else track.wrap(at))

        self._lap_time = float(clock(np.array([track.length]))[0]) if track.ring else 0.0
        shifts = np.arange(-1, 3) * self._lap_time if track.ring else np.zeros(1)
        lows, highs = clock(np.concatenate(spans).ravel()).reshape(-1, 2).T
        is_edge = (np.array(resources) >= len(places)) & (np.array(resources) < len(places) + len(ends) - 1)
        # A vehicle that stands at the end of an edge is not on it. It is in every other span that it touches.
        give = np.where(is_edge, -1.0, 1.0) * _TOUCHING
        lows = np.add.outer(shifts, lows - give).ravel()
        order = lows.argsort()
        self._lows = lows[order]
        self._highs = np.add.outer(shifts, highs + give).ravel()[order]
        self._furthest = np.maximum.accumulate(self._highs)
        self._resources = np.tile(resources, len(shifts))[order]
        self._is_edge = np.tile(is_edge, len(shifts))[order]

        edges, _ = scenario.speed_limits
        starts = np.concatenate([edges, edges - spacing / 2, edges - spacing])
        slowest = float((clock(starts + spacing) - clock(starts)).max())
        self.buffer = slowest - spacing / limits.max_speed + limits.max_speed / limits.max_accel
        """The time between two users of a resource. It leaves `spacing` in any corner, and room to brake."""

    def lags(self, drives: Drives) -> Lags:
        """Each user of a resource enters it after the one before has left."""
        laps = np.minimum(drives.origins, drives.targets) // self._lap_time if self._lap_time else 0.0
        origins = drives.origins - laps * self._lap_time
        targets = drives.targets - laps * self._lap_time
        drive, span = self._spans_met(np.minimum(origins, targets), np.maximum(origins, targets))
        if not len(drive):
            return Lags(drive, drive, drive, np.empty(0))

        # Ramps are left out, so a vehicle is taken to enter as early, and to leave as late, as it ever could.
        forwards = (targets >= origins)[drive]
        lows = self._lows[span]
        highs = self._highs[span]
        before = np.maximum(np.where(forwards, lows - origins[drive], origins[drive] - highs), 0.0)
        beyond = np.maximum(np.where(forwards, targets[drive] - highs, lows - targets[drive]), 0.0)
        following = drives.following[drive]
        comes_out = np.where(before > 0, 0.0, drives.manoeuvres[drive])
        goes_in = np.where(beyond > 0, 0.0, drives.manoeuvres[following])
        stands = (beyond == 0) & ~drives.docked[following]
        entries = Moments(drive, np.zeros_like(drive), before - comes_out)
        exits = Moments(
            np.where(stands, following, drive),
            drives.wraps[drive] * stands,
            np.where(stands, 0.0, drives.durations[drive] - beyond + goes_in),
        )

        paces = (drives.arrivals - drives.departures) / np.maximum(abs(targets - origins), _TOUCHING)
        times = drives.departures[drive] + before * paces[drive]
        goes_on = (
            (before == 0) & ~drives.docked[drive] & ~self._is_edge[span] & (drives.wraps[drive - 1] == 0)
        )
        times = _since_entering(times, self._resources[span], goes_on, stands)
        after, shifts = next_in_cycle(self._resources[span], times, drives.period)
        loops = drives.loops[drive]
        is_itself = (loops[after] == loops) & (shifts % drives.vehicles[drive] == 0)
        follows = self._is_edge[span] & (forwards[after] == forwards)
        first = np.flatnonzero(~(is_itself | follows))
        second = entries.take(after[first], shifts[first])
        return Lags.between(exits.take(first), second, self.buffer).strongest()

    def _spans_met(self, lows: Floats, highs: Floats) -> tuple[Ints, Ints]:
        """Each pair of a drive and a span that it touches."""
        firsts = self._furthest.searchsorted(lows)
        counts = np.maximum(self._lows.searchsorted(highs) - firsts, 0)
        drive = np.arange(len(lows)).repeat(counts)
        span = np.arange(len(drive)) + (firsts + counts - counts.cumsum())[drive]
        met = self._highs[span] > lows[drive]
        return drive[met], span[met]


def _since_entering(times: Floats, resources: Ints, goes_on: Bools, stands: Bools) -> Floats:
    """A drive that `goes_on` from a halt within a resource has its turn with the one that led there."""
    within = np.flatnonzero(goes_on | stands)
    within = within[resources[within].argsort(kind="stable")]
    entering = np.maximum.accumulate(np.where(goes_on[within], 0, np.arange(len(within))))
    entered = times.copy()
    entered[within] = times[within[entering]]
    return entered


def slot_lags(drives: Drives, leading_in: Ints, slots: int) -> Lags:
    """Each vehicle that these drives bring to one dock finds a slot, since enough others have left."""
    stays = drives.following[leading_in]
    arrivals = Moments(leading_in, np.zeros_like(stays), drives.durations[leading_in])
    departures = Moments(stays, drives.wraps[leading_in], np.zeros(len(stays)))
    arrival_periods, arrival_times = np.divmod(drives.arrivals[leading_in], drives.period)
    leaves = drives.departures[stays] + departures.periods * drives.period
    departure_periods, departure_times = np.divmod(leaves, drives.period)

    coming = arrival_times.argsort()
    there_at_first = round((departure_periods - arrival_periods).sum())
    periods, rank = np.divmod(np.arange(len(stays)) + there_at_first - slots, len(stays))
    going = departure_times.argsort()[rank]
    return Lags.between(
        departures.take(going, periods - departure_periods[going].astype(np.int64)),
        arrivals.take(coming, -arrival_periods[coming].astype(np.int64)),
        0.0,
    )
