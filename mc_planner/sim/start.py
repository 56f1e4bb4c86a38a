"""Where simulated vehicles begin."""

from __future__ import annotations

import math

import numpy as np

from ..kinematics.path import RoundedPath
from ..kinematics.slots import fan_of
from ..model import Plan, Scenario
from ..model.tuning import Tuning

_BAY = 1.5
"""Metres from the track at which a spare waits, at least."""
_POINTS_A_RUN = 8
"""The way into a slot is kept free of spares at so many points."""
_BEYOND_CLEARANCE = 0.5
"""Metres by which it waits further off than `clearance`, so that noise does not put it in the way."""


def start_poses(
    scenario: Scenario, plan: Plan, tuning: Tuning | None = None
) -> dict[str, tuple[float, float, float]]:
    """The x, y and yaw of each vehicle at plan time 0: on its route, in its dock, or beside the track."""
    path = RoundedPath(scenario)
    fans = {dock.id: fan_of(scenario, dock, tuning or Tuning()) for dock in plan.docks or scenario.docks}
    free_slots = {dock: list(fan.slots) for dock, fan in fans.items()}
    poses = {}
    for name, route, phase in plan.vehicles():
        stays = [stay.dock for stay in route.docked if stay.start <= phase % route.period < stay.end]
        if stays and free_slots.get(stays[0]):
            x, y = free_slots[stays[0]].pop(0)
            hub_x, hub_y = fans[stays[0]].hub
            poses[name] = x, y, math.atan2(y - hub_y, x - hub_x)
        else:
            poses[name] = path.at(float(route.position(phase)))[:3]

    runs = [np.linspace(fan.hub, slot, _POINTS_A_RUN) for fan in fans.values() for slot in fan.slots]
    kept_free = [(x, y) for run in runs for x, y in run.tolist()]
    spares = [name for name in scenario.vehicles.names or () if name not in poses]
    for index, name in enumerate(spares):
        near = scenario.track.length * (index + 0.5) / len(spares)
        poses[name] = bay(scenario, near, [*kept_free, *(pose[:2] for pose in poses.values())])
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
