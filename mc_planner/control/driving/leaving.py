"""How a vehicle that is not needed leaves the track, to wait in a bay."""

from __future__ import annotations

from ...model.orders import Bay
from ..sensing.fleet import Fleet
from .entering import ABREAST
from .guard import Guard
from .motion_controller import MotionController
from .route_driver import RouteDriver


class Leaving:
    """Drives straight from the track into one bay. It reserves its place on the track until it is there."""

    def __init__(self, bay: Bay, fleet: Fleet, motion: MotionController, guard: Guard) -> None:
        self.is_done = False
        self._bay = bay
        self._fleet = fleet
        self._motion = motion
        self._guard = guard

    def is_due(self, route: RouteDriver) -> bool:
        """Whether the vehicle has driven its join, and stands abreast of the bay."""
        motion = self._motion
        miss = self._fleet.scenario.track.between(motion.steered.position, self._bay.position)
        is_abreast = abs(miss) < max(ABREAST, self._fleet.scenario.vehicles.reach) + motion.wander
        return route.progress >= route.timeline.join.arrival and is_abreast and not motion.steered.rate

    def step(self, now: float) -> None:
        motion = self._motion
        point = self._bay.x, self._bay.y
        position = self._fleet.scenario.track.same_place_near(self._bay.position, motion.steered.position)
        if self._guard.reserve_place(position, 0.0, now):
            motion.towards(point)
        else:
            motion.brake()
        self.is_done = motion.is_at(point) and motion.is_still
