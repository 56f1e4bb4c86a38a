"""Where simulated vehicles begin."""

from __future__ import annotations

import math

import numpy as np

from ..kinematics.path import Path
from ..model import Plan, Scenario

_BAY = 1.5
"""Metres from the track at which a spare waits, at least."""
_BEYOND_CLEARANCE = 0.5
"""Metres by which it waits further off than `clearance`, so that noise does not put it in the way."""


def start_poses(scenario: Scenario, plan: Plan) -> dict[str, tuple[float, float, float]]:
    """The x, y and yaw of each vehicle: on its route at plan time 0, or for a spare, beside the track."""
    path = Path(scenario)
    poses = {name: path.at(float(route.position(phase)))[:3] for name, route, phase in plan.vehicles()}
    spares = [name for name in scenario.vehicles.names or () if name not in poses]
    for index, name in enumerate(spares):
        near = scenario.track.length * (index + 0.5) / len(spares)
        poses[name] = bay(scenario, near, [pose[:2] for pose in poses.values()])
    return {name: (x, y, math.remainder(yaw, math.tau)) for name, (x, y, yaw) in poses.items()}


def bay(scenario: Scenario, near: float, taken: list[tuple[float, float]]) -> tuple[float, float, float]:
    """A place beside position `near`, or soon after it, that is clear of all the track and of `taken`."""
    track = scenario.track
    wanted = max(_BAY, scenario.vehicles.ground_clearance + _BEYOND_CLEARANCE)
    offset = wanted
    while True:
        for position in near + wanted * np.arange(20):
            heading = float(track.heading(position))
            for side in (-offset, offset):
                x, y = track.xy(position) + side * np.array([-math.sin(heading), math.cos(heading)])
                room = min([track.feet(x, y)[1].min(), *(math.dist((x, y), other) for other in taken)])
                if room > 0.95 * wanted:
                    return float(x), float(y), heading
        offset += wanted
