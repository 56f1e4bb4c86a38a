"""The one test of whether two vehicles are too near. The verifier has its own, and shares nothing with it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model import Scenario, Track
from ..model.arrays import Bools, Floats, Ints
from ..model.conflicts import find_conflicts
from ..model.path import Path, SiteSpan, Span

_RADIUS_STEP = 0.25
"""Metres. The segments that are near each other are tabulated for radii this far apart."""
_TOUCHING = 1e-6
"""Metres between two zones that are one but for rounding."""
_PARALLEL = 1e-12
"""Stands in for the sine of the angle between parallel segments."""

Points = NDArray[np.complex128]
"""Places on the ground, as x + iy."""


class Separation(NamedTuple):
    """Two distances between vehicles' centres, in metres."""

    along: float
    """Along the track."""
    ground: float
    """In a straight line."""

    def plus(self, other: Separation) -> Separation:
        return Separation(self.along + other.along, self.ground + other.ground)


NO_ROOM = Separation(0.0, 0.0)


class Zones(NamedTuple):
    """Conflict zones: open spans of the site, each too near to the span whose index is in `owners`."""

    owners: Ints
    lows: Floats
    highs: Floats

    @classmethod
    def of(cls, parts: Iterable[Zones]) -> Zones:
        none = cls(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0))
        return cls._make(map(np.concatenate, zip(none, *parts, strict=True)))

    def take(self, chosen: Ints | Bools) -> Zones:
        return Zones(self.owners[chosen], self.lows[chosen], self.highs[chosen])


_NO_ZONES = Zones.of([])


class Neighbour(NamedTuple):
    """Another vehicle, which is somewhere in `span`."""

    name: str
    span: SiteSpan
    room: Separation
    """What is to be kept from it, beyond the least separation."""


class FreeInterval(NamedTuple):
    """The part of its path round a vehicle that is free of conflict, and who bounds it on each side."""

    low: float = -math.inf
    high: float = math.inf
    behind: str = ""
    ahead: str = ""
    inside: str = ""
    """A neighbour that is too near already. The interval leads only away from it."""

    def short_of(self, position: float, way: float, name: str) -> FreeInterval:
        if way > 0:
            return self._replace(high=position, ahead=name) if position < self.high else self
        return self._replace(low=position, behind=name) if position > self.low else self


_ALL_FREE = FreeInterval()


class _Pairs(NamedTuple):
    """A row for each part of a segment that is near a part of another, by the first's segment."""

    stations: Floats
    """Where each segment ends, but for the last. On a ring there are two laps."""
    first_rows: Ints
    lows: Floats
    highs: Floats
    other_lows: Floats
    other_lengths: Floats
    other_starts: Points
    other_directions: Points
    """In the frame in which the first part runs from 0 along the real axis."""


class Conflicts:
    """Two vehicles are in conflict within `spacing` along the track, or within `clearance` on the ground."""

    def __init__(self, site: Track, least: Separation) -> None:
        self.site = site
        self.least = least
        self._tables: dict[tuple[int, float], _Pairs | None] = {}

    @staticmethod
    def of(scenario: Scenario) -> Conflicts:
        """Scenarios with the same track and limits share one, and so its tables."""
        limits = scenario.vehicles
        return _shared(scenario.track, Separation(limits.least_spacing, limits.ground_clearance))

    def zones(self, lows: Floats, highs: Floats, along: ArrayLike, ground: ArrayLike) -> Zones:
        """Where a second vehicle is within `along` or `ground` of one between each of `lows` and `highs`.

        The distances are one for all, or one for each. Each zone is in the lap nearest to its owner.
        """
        reach = np.maximum(along, ground)
        own = Zones(np.arange(len(lows)), lows - reach, highs + reach)
        others = self.zones_across(lows, highs, along, ground)
        if not len(others.owners):
            return own
        return _merged(Zones.of([own, others]))

    def zones_across(self, lows: Floats, highs: Floats, along: ArrayLike, ground: ArrayLike) -> Zones:
        """The parts of `zones` that come of the track's coming near itself. They may overlap."""
        if not self.least.ground or not len(lows):
            return _NO_ZONES
        pairs = self._pairs(float(np.max(ground)), float(np.min(np.maximum(along, ground))))
        if pairs is None:
            return _NO_ZONES
        return self._on_other_segments(pairs, lows, highs, np.broadcast_to(ground, lows.shape))

    def too_near(self, ones: Floats, others: Floats, apart: Separation) -> Bools:
        """For each of the positions `ones`, whether each of `others` lies in one of its `zones`."""
        offsets = self.site.xy(ones)[:, None] - self.site.xy(others)
        near_on_ground = np.hypot(offsets[..., 0], offsets[..., 1]) < apart.ground
        near: Bools = near_on_ground | (self.site.distance(ones[:, None], others) < apart.along)
        return near

    def separation(self, position: float, span: SiteSpan) -> Separation:
        """From `position` to the nearest place in `span`."""
        site = self.site
        low, high = span
        along = max(abs(site.between((low + high) / 2, position)) - (high - low) / 2, 0.0)
        point = site.point(position)
        return Separation(along, site.distance_from(point.real, point.imag, span))

    def no_nearer(self, position: float, span: SiteSpan, wanted: Separation) -> Separation:
        """`wanted`, or less for a vehicle that is too near already. It may then move, but only away."""
        now = self.separation(position, span)
        return Separation(
            min(wanted.along, now.along - _TOUCHING), min(wanted.ground, now.ground - _TOUCHING)
        )

    def free_interval(
        self, path: Path, position: float, wanted: Span, near: Sequence[Neighbour]
    ) -> FreeInterval:
        """How far a vehicle may drive either way along its `path`, as far as that matters within `wanted`."""
        if not near:
            return _ALL_FREE
        within = min(wanted[0], position) - _TOUCHING, max(wanted[1], position) + _TOUCHING
        aparts = [self.least.plus(each.room) for each in near]
        zones = self._zones_of(path, within, near, aparts)
        inside = [owner for owner, low, high in zones if low < position < high]
        for owner in inside:
            aparts[owner] = self.no_nearer(
                path.on_site((position, position))[0], near[owner].span, aparts[owner]
            )
        if inside:
            zones = self._zones_of(path, within, near, aparts)

        free = FreeInterval(inside=near[inside[0]].name if inside else "")
        for owner, low, high in zones:
            way = 1.0 if position < (low + high) / 2 else -1.0
            free = free.short_of(low if way > 0 else high, way, near[owner].name)
        return free

    def may_meet(self, point: complex, reach: float, span: SiteSpan) -> bool:
        """False if a vehicle that stays within `reach` of `point` cannot be in conflict with one in `span`.

        It is quick, and spares the full test for most pairs.
        """
        low, high = span
        return abs(self.site.point((low + high) / 2) - point) < (high - low) / 2 + self.least.along + reach

    def _zones_of(
        self, path: Path, within: Span, near: Sequence[Neighbour], aparts: Sequence[Separation]
    ) -> list[tuple[int, float, float]]:
        lows, highs, along, ground = np.array(
            [(*each.span, *apart) for each, apart in zip(near, aparts, strict=True)]
        ).T
        zones = self.zones(lows, highs, along, ground)
        rows = zip(zones.owners.tolist(), zones.lows.tolist(), zones.highs.tolist(), strict=True)
        return [
            (owner, *span)
            for owner, low, high in rows
            for span in path.occurrences(SiteSpan((low, high)), within)
        ]

    def _pairs(self, radius: float, reach: float) -> _Pairs | None:
        """Places within `reach` along the track need no look at the ground, and are left out."""
        steps = max(math.ceil((radius - self.least.ground) / _RADIUS_STEP), 0)
        is_tie = math.isclose(reach, self.least.along, rel_tol=1e-8, abs_tol=_TOUCHING)
        least_lead = self.least.along if is_tie or reach > self.least.along else 0.0
        key = steps, least_lead
        if key not in self._tables:
            self._tables[key] = _tabulate(self.site, self.least.ground + steps * _RADIUS_STEP, least_lead)
        return self._tables[key]

    def _on_other_segments(self, pairs: _Pairs, lows: Floats, highs: Floats, radii: Floats) -> Zones:
        laps = self.site.lap_start(lows)
        starts = lows - laps
        ends = highs - laps
        firsts = pairs.first_rows[np.searchsorted(pairs.stations, starts)]
        counts = pairs.first_rows[np.searchsorted(pairs.stations, ends, side="right") + 1] - firsts
        owners = np.repeat(np.arange(len(lows)), counts)
        rows = np.arange(len(owners)) + (firsts + counts - np.cumsum(counts))[owners]
        starts = np.maximum(starts[owners], pairs.lows[rows])
        lengths = np.minimum(ends[owners], pairs.highs[rows]) - starts
        held = lengths >= 0
        owners, rows, starts, lengths = owners[held], rows[held], starts[held], lengths[held]
        if not len(rows):
            return Zones(owners, starts, starts)

        other_starts = pairs.other_starts[rows] - (starts - pairs.lows[rows])
        enters, leaves = _within_capsule(other_starts, pairs.other_directions[rows], lengths, radii[owners])
        enters = pairs.other_lows[rows] + np.maximum(enters, 0.0)
        leaves = pairs.other_lows[rows] + np.minimum(leaves, pairs.other_lengths[rows])
        found = enters < leaves
        owners, enters, leaves = owners[found], enters[found], leaves[found]
        laps = self.site.whole_laps(((lows + highs)[owners] - enters - leaves) / 2)
        return Zones(owners, enters + laps, leaves + laps)


def on_path(path: Path, zones: Zones, within: Span) -> Zones:
    """The zones as positions on `path`: once for each time that it meets them, `within` these positions."""
    if not len(zones.owners):
        return zones
    extent = SiteSpan((float(zones.lows.min()), float(zones.highs.max())))
    moved = Zones.of(
        Zones(zones.owners, zones.lows + shift, zones.highs + shift) for shift in path.shifts(extent, within)
    )
    return moved.take((moved.lows < within[1]) & (moved.highs > within[0]))


@lru_cache(maxsize=8)
def _shared(site: Track, least: Separation) -> Conflicts:
    return Conflicts(site, least)


def _tabulate(site: Track, radius: float, least_lead: float) -> _Pairs | None:
    leads = least_lead, site.length - least_lead if site.ring else site.length
    found = find_conflicts(site.points, site.stations, radius, leads, merged=False)
    if not found:
        return None
    parts = np.array([(each.first, each.second) for each in found])
    parts = np.concatenate([parts, parts[:, ::-1]])
    parts = parts[np.argsort(parts[:, 0].mean(axis=1))]
    starts = site.xy(parts[:, :, 0]) @ np.array([1.0, 1j])
    directions = np.exp(1j * site.heading(parts.mean(axis=2)))
    laps = site.lap_shifts(0, 1)
    own = np.concatenate([parts[:, 0] + lap for lap in laps])
    stations = np.concatenate([site.stations[1:] + lap for lap in laps])[:-1]
    segments = np.searchsorted(stations, own.mean(axis=1))
    other = (
        parts[:, 1, 0],
        parts[:, 1, 1] - parts[:, 1, 0],
        (starts[:, 1] - starts[:, 0]) / directions[:, 0],
        directions[:, 1] / directions[:, 0],
    )
    first_rows = np.searchsorted(segments, np.arange(len(stations) + 2))
    return _Pairs(stations, first_rows, own[:, 0], own[:, 1], *(np.tile(each, len(laps)) for each in other))


def _within_capsule(
    starts: Points, directions: Points, lengths: Floats, radii: Floats
) -> tuple[Floats, Floats]:
    """How far along each line it comes within a radius of the real axis from 0 to a length, and leaves again.

    That region is convex, and made of a disc round each end and a box between them. NaN where a line misses.
    """
    with np.errstate(invalid="ignore"):
        centres = np.array([-starts, lengths - starts]) / directions
        half_chords = np.sqrt(radii**2 - centres.imag**2)
    slopes = np.array([directions.real, directions.imag])
    slopes[abs(slopes) < _PARALLEL] = _PARALLEL
    near_sides = np.array([-starts.real, -radii - starts.imag]) / slopes
    far_sides = np.array([lengths - starts.real, radii - starts.imag]) / slopes
    box = np.array([np.minimum(near_sides, far_sides).max(0), np.maximum(near_sides, far_sides).min(0)])
    box[:, box[0] >= box[1]] = np.nan
    enters = np.fmin(np.fmin(*(centres.real - half_chords)), box[0])
    leaves = np.fmax(np.fmax(*(centres.real + half_chords)), box[1])
    return enters, leaves


def _merged(zones: Zones) -> Zones:
    """Join the zones of each owner where they touch."""
    order = np.lexsort((zones.lows, zones.owners))
    owners, lows, highs = zones.take(order)
    # Each owner's zones are moved beyond those of the last, so that one running maximum serves for all.
    offsets = owners * (highs.max() - lows.min() + 1.0)
    furthest = np.maximum.accumulate(highs + offsets)
    firsts = np.flatnonzero(np.append(True, (lows + offsets)[1:] > furthest[:-1] + _TOUCHING))
    return Zones(owners[firsts], lows[firsts], np.maximum.reduceat(highs, firsts))
