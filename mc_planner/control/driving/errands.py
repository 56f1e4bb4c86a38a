"""What a vehicle that may drive does next: follow its route, dock, go home, be probed, or stand."""

from __future__ import annotations

import math

from ...kinematics.timeline import Timeline
from ...model.orders import Probe
from .bay import Entering
from .docker import DOCKED, FULL, Docker
from .endurance import Endurance, Home
from .pilot import CREEP, Pilot
from .right_of_way import ENTERING_TURN, HOMING_TURN
from .room import standing_room
from .route_driver import RouteDriver

BATTERY_PERIOD = 1.0
"""Seconds between looks at the battery."""
CONFERRING = 0.5
"""Seconds that a docked vehicle waits on new orders, until all have heard each other's turns."""
FURTHEST = (ENTERING_TURN - HOMING_TURN) / 2
"""However far a vehicle has to go, its turn comes after that of one that runs low."""
AT_HOME = 0.2
"""Metres from a dock's position within which a homing vehicle turns off for its slot."""


class Errands:
    """`step` moves the pilot, and returns the state to report."""

    def __init__(self, pilot: Pilot) -> None:
        self._pilot = pilot
        self._fleet = pilot.fleet
        self.route: RouteDriver | None = None
        self.docker = Docker(pilot)
        self.endurance = Endurance(pilot.name, pilot.fleet)
        self.home: Home | None = None
        """The dock for which it has left its route."""
        self.complaint = ""
        self._entering = Entering(pilot)
        self._probe: Probe | None = None
        self._taken_at = -math.inf
        self._looked_at = -math.inf
        self._charged_enough = True

    @property
    def timeline(self) -> Timeline | None:
        return self.route.clock.timeline if self.route else None

    def interrupt(self) -> None:
        """The vehicle has been stopped, and may be elsewhere when it goes on."""
        self._entering.cancel()
        if self.route is not None:
            self.route.interrupt()

    def step(self, now: float) -> str:
        self.complaint = ""
        timeline = self._fleet.timelines.get(self._pilot.name)
        if timeline is not self.timeline:
            self._take(timeline, now)
        if self._fleet.fans and not 0 <= now - self._looked_at < BATTERY_PERIOD:
            self._look_at_battery(now)
        if self.docker.state:
            return self._at_the_dock(now)
        if self.home is not None:
            return self._go_home(self.home, now)
        if self.route is not None:
            return self._follow(self.route, now)
        return self._idle(now)

    def _take(self, timeline: Timeline | None, now: float) -> None:
        self._entering.cancel()
        self._taken_at = now
        self._looked_at = -math.inf
        self.route = None if timeline is None else RouteDriver(self._pilot, timeline, now)
        if self.route is not None:
            self._pilot.base.forget_stall()
        if self._fleet.fans or self.docker.state:
            self.docker.locate()

    def _follow(self, route: RouteDriver, now: float) -> str:
        clock = route.clock
        if route.is_wide or self._entering.is_needed:
            route.interrupt()
            route.is_askew = True
            self._pilot.make_for(clock.goal, clock.time)
            self._entering.step(now, None if clock.joined else clock.timeline.join.origin)
            return "entering"
        route.drive(now)
        dock = route.dock_due() if self._fleet.fans else ""
        if dock and route.is_ready_to_dock(now) and not self.docker.begin(dock):
            self.complaint = f"dock {dock} has no free slot"
        return "following" if clock.joined else "joining"

    def _idle(self, now: float) -> str:
        """Stand, unless the planner has given leave to creep."""
        pilot = self._pilot
        orders = self._fleet.orders
        probe = orders.probes.get(pilot.name) if orders else None
        if probe is None or not probe.start <= now < probe.end or not self._fleet.tuning.probe:
            pilot.stand(now)
            return "idle"
        if probe != self._probe:
            self._probe = probe
            pilot.base.forget_stall()
        to_go = self._fleet.scenario.track.between(pilot.steering.position, probe.goal)
        rate = pilot.closing_rate(to_go) if abs(to_go) > pilot.arrived_within else 0.0
        pilot.along(min(max(rate, -CREEP), CREEP), now)
        self.complaint = "probing: it is told to creep, to see whether it can move"
        return "probing"

    # Docks.

    def _at_the_dock(self, now: float) -> str:
        docker = self.docker
        pilot = self._pilot
        route = self.route
        in_slot = docker.state == DOCKED
        if self.home is not None:
            stay = self.home.dock == docker.dock
            turn = HOMING_TURN
        elif route is None:
            stay = True
            turn = ENTERING_TURN
        else:
            route.keep_time_off_the_track(now, in_slot=in_slot, may_leave=self._charged_enough)
            stay = route.dock_due() == docker.dock or (in_slot and not self._charged_enough)
            turn = route.clock.time
            if not route.clock.joined:  # Of several that leave, the one with the furthest to go is first.
                turn = ENTERING_TURN - min(abs(route.clock.timeline.join.travel), FURTHEST)
            if in_slot and not self._charged_enough and route.delay(now) > BATTERY_PERIOD:
                self.complaint = "it stays in the dock until it has the charge for its next trip"
        if turn < 0 and not (stay and in_slot):
            hub = self._fleet.fans[docker.dock].dock.position
            pilot.make_for(self._fleet.scenario.track.same_place_near(hub, pilot.tracker.position), turn)
        state = docker.state
        stay = stay or (in_slot and now - self._taken_at < CONFERRING)
        docker.step(now, stay=stay, turn=turn)
        self.complaint = docker.complaint or self.complaint
        return docker.state or state

    def _go_home(self, home: Home, now: float) -> str:
        pilot = self._pilot
        self.complaint = f"its battery is low: it is going to dock {home.dock}"
        if self.route is not None:
            self.route.interrupt()
        if self._entering.is_needed:
            self._entering.step(now, None)
            return "homing"
        goal = home.position
        has_slot = self.docker.free_slot(home.dock) is not None
        if not has_slot:
            # It waits short of the dock, since whoever is in the slot must come out there.
            room = self._fleet.scenario.vehicles.least_spacing + 2 * standing_room(self._fleet.tuning)
            goal -= math.copysign(room, goal - pilot.steering.position)
            self.complaint = f"its battery is low, and dock {home.dock} has no free slot"
        to_go = goal - pilot.steering.position
        arrived = abs(to_go) < AT_HOME + pilot.wander
        pilot.make_for(goal, HOMING_TURN)
        pilot.along(0.0 if arrived else pilot.closing_rate(to_go), now)
        if arrived and has_slot and not pilot.steering.rate:
            self.docker.begin(home.dock)
        return "homing"

    def _look_at_battery(self, now: float) -> None:
        self._looked_at = now
        docker = self.docker
        route = self.route
        position = self._pilot.tracker.position
        docked = docker.state == DOCKED
        self.endurance.meter(now, position, at_a_sensor=bool(route and route.charging), docked=docked)
        share = self.endurance.share(now)
        self._charged_enough = True
        if share is None:
            self.home = None
            return
        if docked and route is not None:
            docking = route.docking
            leaves = docking.end if docking and route.dock_due() == docker.dock else route.clock.time
            if leaves < math.inf:
                self._charged_enough = self.endurance.may_leave_dock(route.clock.timeline, leaves, now)

        orders = self._fleet.orders
        dead = {docker.dead_dock, *(orders.dead_docks if orders else ())}
        if docker.is_on_trial and docker.dock not in dead:  # Find out while there is charge to go elsewhere.
            self._charged_enough = False
        if not docker.state or docker.dock in dead:
            self._choose_home(position, now, dead)
        elif self.home is not None and docked:
            is_rested = route is not None and route.dock_due() == docker.dock
            if is_rested or share >= FULL:
                self.home = None
                self._take(self.timeline, now)

    def _choose_home(self, position: float, now: float, dead: set[str]) -> None:
        """Turn for the nearest dock once the battery would neither last the route's trip nor much longer."""
        endurance = self.endurance
        full = {dock for dock in self._fleet.fans if self.docker.free_slot(dock) is None}
        home = endurance.nearest_home(position, now, dead)
        if home is not None and home.dock in full:
            other = endurance.nearest_home(position, now, dead | full)
            home = other if other is not None and self.home is not None else home
        if home is None and not self.docker.state:
            home = endurance.nearest_home(position, now, ())  # Better flat in a slot than on the track.
        if home is None or self.home is not None:
            self.home = home
            return
        route = self.route
        docking = route.docking if route else None
        has_a_dock = docking is not None and docking.dock not in dead
        if route and has_a_dock and route.clock.joined:
            lasts = endurance.lasts_for_trip(route.clock.timeline, route.clock.time, now)
            if lasts:
                return
        if endurance.must_turn_for(home, position, now):
            self.home = home
