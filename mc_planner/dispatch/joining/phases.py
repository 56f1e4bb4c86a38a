"""The plan times at which a group's routes might be started."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...kinematics.timeline import ON_ROUTE
from ...model import Route, Track
from ...model.arrays import Floats
from ..vehicle_state import VehicleState

_SPREAD = np.arange(89) * (math.sqrt(5) - 1) / 2 % 1
"""Shares of a period, by the golden ratio: they are spread evenly over any part of it, such as a headway."""
_MOST_ROUTES = 4
_MOST_VEHICLES = 8
_MOST_PASSES = 48
"""Of the times at which one of so many routes passes one of so many vehicles, so many are tried."""
_PARTS = 8
"""Each piece of a route is cut into so many, in which it is taken to keep a steady speed."""
_HELD_BACK = np.linspace(0.0, 1.0, 13) ** 2
"""Shares of the longest way across the site by which routes that go on may be set back."""


def phases_to_try(
    track: Track,
    routes: Sequence[Route],
    team: Sequence[VehicleState],
    going_on: float | None,
    crossing: float,
) -> list[float]:
    """`going_on` is the phase at which these routes are being driven now, if they are.

    `crossing` is the time that a vehicle takes to get across the site.
    """
    moving = [route for route in routes if np.ptp(route.positions) or route.docked]
    if not moving:
        return [0.0]
    phases = []
    if going_on is not None:
        # Set back, they give a newcomer the time to take up the stops where another left off.
        phases += (going_on - crossing * _HELD_BACK).tolist()
    phases += (_SPREAD * max(route.period for route in moving)).tolist()

    on_track = [vehicle for vehicle in team if not vehicle.beside and not vehicle.dock][:_MOST_VEHICLES]
    passes = [
        time for route in moving[:_MOST_ROUTES] for each in on_track for time in _passes(track, route, each)
    ]
    passes = passes[:: math.ceil(len(passes) / _MOST_PASSES) or 1]
    # A vehicle that stands on a route may also wait there, for its slot to come up from behind.
    ready = max((vehicle.ready for vehicle in team if not vehicle.docks_in), default=0.0)
    return [*phases, *passes, *(time - ready for time in passes)]


def _passes(track: Track, route: Route, vehicle: VehicleState) -> Floats:
    """The plan times at which the route's first slot comes to the vehicle, unless it comes head-on."""
    knots = np.arange(len(route.times))
    times = np.interp(np.linspace(0, knots[-1], _PARTS * knots[-1] + 1), knots, route.times)
    positions = route.position(times)
    starts = positions[:-1]
    steps = np.diff(positions)
    to_vehicle = track.same_place_near(np.full(len(steps), vehicle.position), starts + steps / 2) - starts

    stands = steps == 0
    shares = np.where(stands, 0.0, to_vehicle / np.where(stands, 1.0, steps))
    there = np.where(stands, abs(to_vehicle) < ON_ROUTE, (shares >= 0) & (shares < 1))
    there &= steps * vehicle.velocity >= -ON_ROUTE * abs(steps)
    arrives = there & ~(stands & np.roll(there & stands, 1))
    return (times[:-1] + shares * np.diff(times))[arrives] - route.phases[0]
