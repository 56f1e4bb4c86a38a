"""Where the slots of a dock lie: in a fan beside the track, each a straight run from the dock's position."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..model import Dock, Scenario, Track
from ..model.arrays import Floats
from ..model.tuning import Tuning

Point = tuple[float, float]

WIDEST_ANGLE = math.radians(40)
"""From square to the track. A run at this angle keeps 0.77 of `spacing` from a vehicle that waits there."""
SLOT_MARGIN = 0.4
"""Metres that a slot keeps beyond the lane and beyond `clearance`, for errors in poses and in steering."""
_GROWTHS = (1.0, 1.25, 1.5, 2.0, 3.0)
"""Where the track bends round a fan, the fan is tried at so many times its least size."""
_RUN_SHARES = np.geomspace(0.03, 1.0, 12)
"""Where a run is checked: closely at first, since the other leg of a hairpin may be very near."""
_TANGENT_STEP = 0.01
"""Metres to either side of a dock between which the direction of the track is taken."""


class Fan(NamedTuple):
    """The slots of one dock."""

    dock: Dock
    hub: Point
    """The dock's point on the track."""
    slots: list[Point]
    """Those nearest to the middle come first."""
    radius: float
    half_width: float
    """Metres of track to either side that a vehicle must hold, for its run to keep `clearance`."""


def fan_of(scenario: Scenario, dock: Dock, tuning: Tuning) -> Fan:
    """The fan is on the left of the track, unless the right has more room."""
    track = scenario.track
    limits = scenario.vehicles
    apart = max(tuning.lane, limits.ground_clearance) + SLOT_MARGIN
    angles = _angles(dock.slots)
    widest = max(angles)
    least_radius = apart / math.cos(widest)
    if dock.slots > 1:
        between_runs = 2 * widest / (dock.slots - 1)
        least_radius = max(least_radius, apart / math.sin(between_runs))
    half_width = max(limits.ground_clearance / math.cos(widest) - limits.least_spacing, 0.0)

    x, y = track.xy(dock.position).tolist()
    before, after = track.xy(dock.position + np.array([-_TANGENT_STEP, _TANGENT_STEP]))
    heading = math.atan2(after[1] - before[1], after[0] - before[0])

    def fan(side: float, radius: float) -> Fan:
        bearings = [heading + side * math.pi / 2 + angle for angle in angles]
        slots = [(x + radius * math.cos(bearing), y + radius * math.sin(bearing)) for bearing in bearings]
        return Fan(dock, (x, y), slots, radius, half_width)

    fans = [fan(side, growth * least_radius) for growth in _GROWTHS for side in (1.0, -1.0)]
    enough = apart - SLOT_MARGIN / 4
    roomy = (each for each in fans if _room(track, each) >= enough)
    return next(roomy, None) or max(fans, key=lambda each: _room(track, each))


def cramped_docks(scenario: Scenario, fans: Sequence[Fan]) -> list[str]:
    """The ids of the docks with a slot within `clearance` of the track, or of a run into another dock."""
    clearance = scenario.vehicles.ground_clearance
    cramped = {fan.dock.id for fan in fans if clearance and _room(scenario.track, fan) < clearance}
    for one, other in permutations(fans, 2):
        if math.dist(one.hub, other.hub) < one.radius + other.radius + clearance:
            points = [point for slot in other.slots for point in _run(other, slot)]
            if min(math.dist(slot, point) for slot in one.slots for point in points) < clearance:
                cramped.add(one.dock.id)
    return sorted(cramped)


def slot_points(scenario: Scenario, dock: Dock, tuning: Tuning) -> list[Point]:
    return fan_of(scenario, dock, tuning).slots


def distance_from_run(fan: Fan, slot: int, point: Point) -> float:
    """From the straight way between the hub and a slot."""
    run = complex(*fan.slots[slot]) - complex(*fan.hub)
    here = complex(*point) - complex(*fan.hub)
    share = min(max((here / run).real, 0.0), 1.0)
    return abs(here - share * run)


def _angles(count: int) -> list[float]:
    if count == 1:
        return [0.0]
    return sorted(np.linspace(-WIDEST_ANGLE, WIDEST_ANGLE, count).tolist(), key=abs)


def _run(fan: Fan, slot: Point) -> Floats:
    points: Floats = fan.hub + np.outer(_RUN_SHARES, np.subtract(slot, fan.hub))
    return points


def _room(track: Track, fan: Fan) -> float:
    """How near the track comes to a slot. A fan whose runs cross the track has none."""
    least = math.inf
    for slot in fan.slots:
        distances = [float(track.feet(*point)[1].min()) for point in _run(fan, slot)]
        leads_away = distances == sorted(distances)
        least = min(least, distances[-1] if leads_away else 0.0)
    return least
