"""How a spare that waits beside a blocked stretch gets to where the track is open."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ..sensing.fleet import Fleet


def alongside(fleet: Fleet, name: str, position: float, spare: float = 0.0) -> tuple[float, float] | None:
    """The point beside `position` on a vehicle's own side, if the way there clears the lane by `spare`."""
    track, tracker = fleet.scenario.track, fleet.trackers[name]
    here, heading = np.array([tracker.pose.x, tracker.pose.y]), float(track.heading(tracker.position))
    side = np.dot(here - track.xy(tracker.position), [-math.sin(heading), math.cos(heading)])
    side = math.copysign(max(tracker.offset, 2 * fleet.tuning.lane), side)
    heading = float(track.heading(position))
    goal = track.xy(position) + side * np.array([-math.sin(heading), math.cos(heading)])
    for point in np.linspace(here, goal, 8):
        positions, distances = track.feet(*point)
        if distances.min() < fleet.tuning.lane + spare:
            return None
    beside = abs(track.between(positions[np.argmin(distances)], position)) < fleet.tuning.buffer
    return (float(goal[0]), float(goal[1])) if beside else None


def entry(fleet: Fleet, name: str, blocks: Iterable[tuple[float, float]], clearance: float) -> float:
    """Where a spare can come onto the track: abreast of it, or else just clear of the block there."""
    track, position = fleet.scenario.track, fleet.trackers[name].position
    for low, high in blocks:
        middle, half = (low + high) / 2, (high - low) / 2 + clearance + 2 * fleet.tuning.buffer
        if abs(away := track.between(middle, position)) < half:
            edge = middle + math.copysign(half, away)
            if (track.ring or 0 <= edge <= track.length) and alongside(
                fleet, name, edge, fleet.tuning.buffer
            ):
                return edge
    return position
