"""How near two vehicles come on the ground, as each follows the track's polyline."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model import Route, Routes, Track
from ..model.arrays import Floats
from .context import CheckContext
from .pairs import Pair
from .pieces import Pieces
from .runs import MOST_VERIFIED_EVENTS, TooLargeError, marks_within

_MOST_HALVINGS = 40
"""Each halving quarters the doubt, so after so many only rounding is left."""
_TINY_SQUARE = 1e-300
"""Stands in for a squared length of 0 in a division."""


class NearestApproach(NamedTuple):
    """Where two vehicles are at their nearest."""

    distance: float
    first: float
    """The first vehicle's position."""
    second: float


def ground_distance(track: Track, first: Floats, second: Floats) -> Floats:
    """The straight distance between the points at these positions."""
    return _length(track.xy(second) - track.xy(first))


def turning_times(track: Track, route: Route) -> Floats:
    """The route times at which a piece begins, or passes a vertex of the track."""
    pieces = Pieces.of(Routes.of([route]))
    piece, _, place = marks_within(track, track.stations[:-1], pieces.low, pieces.high)
    at_vertices, _ = pieces.passing(piece, place)
    return np.append(pieces.start, at_vertices)


def nearest_approach(context: CheckContext, pair: Pair, times: Floats, least: float) -> NearestApproach:
    """The pair's nearest approach on the track if that is under `least`, or else one that is not under it.

    Between `times` each must keep to one segment at one acceleration. Seen from the first, the second then
    follows a parabola, which is no further from its chord than at its middle. Spans in doubt are halved.
    """
    track = context.track
    counted = pair.both_on_track(times, context.instant(pair.period))
    starts = times[:-1][counted]
    ends = times[1:][counted]
    nearest = NearestApproach(np.inf, np.nan, np.nan)
    for _ in range(_MOST_HALVINGS):
        if not len(starts):
            break
        if len(starts) > MOST_VERIFIED_EVENTS // 4:
            raise TooLargeError
        middles = (starts + ends) / 2
        at_start, at_middle, at_end = (_offset(track, pair, moment) for moment in (starts, middles, ends))
        chord = at_end - at_start
        share = np.clip(-_dot(at_start, chord) / np.maximum(_dot(chord, chord), _TINY_SQUARE), 0.0, 1.0)
        from_chord = _length(at_start + share[:, None] * chord)
        sag = _length(at_middle - (at_start + at_end) / 2)

        first, second = pair.positions(starts + share * (ends - starts))
        distances = ground_distance(track, first, second)
        best = int(np.argmin(distances))
        if not distances[best] >= nearest.distance:
            nearest = NearestApproach(float(distances[best]), float(first[best]), float(second[best]))

        to_beat = min(least, nearest.distance * (1 - context.tolerance.share)) - context.tolerance.distance
        doubtful = np.maximum(from_chord - sag, 0.0) < to_beat
        starts = np.append(starts[doubtful], middles[doubtful])
        ends = np.append(middles[doubtful], ends[doubtful])
    return nearest


def nearest_places(track: Track, first: tuple[float, float], second: tuple[float, float]) -> float:
    """The least distance on the ground between two spans of track."""
    from shapely.geometry import LineString  # Few plans need it, and it is slow to load.

    return float(LineString(_polyline(track, *first)).distance(LineString(_polyline(track, *second))))


def box_round(track: Track, low: float, high: float) -> tuple[Floats, Floats]:
    """The least x and y of a span of track, and the greatest."""
    points = _polyline(track, low, high)
    return points.min(axis=0), points.max(axis=0)


def _polyline(track: Track, low: float, high: float) -> Floats:
    _, _, vertices = marks_within(track, track.stations[:-1], np.array([low]), np.array([high]))
    return track.xy(np.concatenate([[low], vertices, [high]]))


def _offset(track: Track, pair: Pair, times: Floats) -> Floats:
    first, second = pair.positions(times)
    return track.xy(second) - track.xy(first)


def _dot(first: Floats, second: Floats) -> Floats:
    return (first * second).sum(axis=-1)


def _length(vectors: Floats) -> Floats:
    return np.sqrt(_dot(vectors, vectors))
