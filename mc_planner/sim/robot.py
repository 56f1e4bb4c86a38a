"""A simulated robot: a vehicle, the base that takes its commands, and the source of its poses."""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Iterable

from ..control.sensing.pose import STOP, Command, Pose
from ..cores.core import Drive, Every
from .energy import Pack
from .faults import Fault
from .judging.locator import Locator
from .vehicle import Vehicle

WATCHDOG = 0.5
"""Seconds without a command after which the base stops. It is diff_drive_controller's default."""
CHARGE_PERIOD = 1.0
"""Seconds between its messages on its battery."""
_DEAD_TURN = 2.0
"""A dead band takes in this many rad/s for each m/s."""
_DRIFT_TIME = 30.0
"""Seconds over which a drifting error forgets its past."""
_OUTLIER_RANGE = (1.0, 5.0)
"""Metres by which an outlier is off."""
_OBSTACLE_GAP = 0.3
"""Metres short of an obstacle at which a collision monitor means to stop."""
ZONE_RADIUS = 2.0
"""Metres that a slow zone reaches to either side."""


class Robot:
    """Stands between the cores and a `Vehicle`, and lets faults spoil what passes either way."""

    def __init__(self, vehicle: Vehicle, locator: Locator, lane: float, seed: int, pack: Pack | None) -> None:
        """Whoever judges the run keeps `locator` up to date."""
        self.vehicle = vehicle
        self.locator = locator
        self.pack = pack
        self.dock = ""
        """The dock that it was last told to engage."""
        self.last_docked = "", -math.inf
        """The last dock that it was told to engage, and when it last was."""
        self.charging = False
        """Whether a dock gives it power."""
        self.faults: dict[str, float] = {}
        """The amount of each kind of fault in force."""
        self.hazards: list[tuple[Fault, float]] = []
        """Each obstacle and slow zone on the site, with its position."""
        self._lane = lane
        self._usual_noise = vehicle.noise
        self._random = random.Random(f"robot {seed}")
        self._command = STOP
        self.commanded_at = 0.0
        self._sampling: Every | None = None
        self._jump = self._drift = 0j
        self._drifted_at = 0.0
        self._set_power()
        self._late_poses: deque[tuple[float, Pose]] = deque()

    @property
    def is_out(self) -> bool:
        """Whether it is dead or flat: it then brakes, and publishes nothing."""
        return (
            "death" in self.faults or "removal" in self.faults or (self.pack is not None and self.pack.flat)
        )

    @property
    def can_charge(self) -> bool:
        """Whether it charges a sensor that it is at. One in a dock or in a person's hands does not."""
        return not (self.is_out or self.dock or "lock" in self.faults or "withdrawal" in self.faults)

    def suffer(self, faults: Iterable[Fault]) -> None:
        """These faults are in force from now on, and no others."""
        before = self.faults
        self.faults = amounts = {fault.kind: fault.amount for fault in faults}
        vehicle = self.vehicle
        vehicle.noise = amounts.get("noise", self._usual_noise)
        self._set_power()
        if self.pack is not None:
            self.pack.thirst = amounts.get("weak-battery", 1.0)
        self._sampling = Every(1 / amounts["sparse-poses"]) if "sparse-poses" in amounts else None
        if _own_jump(amounts) != _own_jump(before):
            self._jump = _own_jump(amounts) * complex(math.cos(vehicle.yaw), math.sin(vehicle.yaw))

    def set_charge(self, share: float) -> None:
        assert self.pack is not None
        was_flat = self.pack.flat
        self.pack.set(share)
        if self.pack.flat != was_flat:
            self._set_power()

    def obey(self, now: float, drive: Drive) -> None:
        self._command = drive.command
        self.commanded_at = now
        self.dock = drive.dock
        if drive.dock:
            self.last_docked = drive.dock, now

    def keep_going(self, now: float) -> None:
        """Take the vehicle's present motion for its last command."""
        self._command = Command(self.vehicle.speed, self.vehicle.turn_rate)
        self.commanded_at = now

    def advance(self, now: float, dt: float) -> None:
        """Drive from `now` for `dt` seconds."""
        self.vehicle.command = self.base_command(now)
        self.vehicle.advance(dt)

    def base_command(self, now: float) -> Command:
        """What the base asks of its motors: the last command, as its watchdog and its faults leave it."""
        command = self._command if now - self.commanded_at <= WATCHDOG else STOP
        if self.hazards:
            command = self._past_hazards(command)
        if self.faults:
            command = self._as_the_base_can(command)
        return command

    def poses(self, now: float) -> list[Pose]:
        """The poses that it publishes at this tick."""
        faults = self.faults
        if not faults and not self._late_poses and self.vehicle.power:
            return [self.vehicle.sensed_pose(now)]
        silent = self.is_out or "lost-poses" in faults
        if not silent and (self._sampling is None or self._sampling.due(now)):
            self._late_poses.append((now + faults.get("late-poses", 0.0), self._spoilt_pose(now)))
        poses = []
        while self._late_poses and self._late_poses[0][0] <= now:
            poses.append(self._late_poses.popleft()[1])
        return poses

    def just_ahead(self) -> float:
        """The nearest position at which something may appear in its way and leave it room to stop."""
        way = self._way(self.vehicle.speed or self._command.speed or 1.0)
        return self.locator.position + way * (self._stopping_distance() + 2 * _OBSTACLE_GAP)

    def _set_power(self) -> None:
        held = self.is_out or "hold-up" in self.faults or "lock" in self.faults
        self.vehicle.power = 0.0 if held else self.faults.get("slowdown", 1.0)

    def _spoilt_pose(self, now: float) -> Pose:
        error = self._jump
        if "drift" in self.faults:
            kept = math.exp((self._drifted_at - now) / _DRIFT_TIME)
            deviation = self.faults["drift"] * math.sqrt(1 - kept**2)
            fresh = complex(self._random.gauss(0, deviation), self._random.gauss(0, deviation))
            self._drift = kept * self._drift + fresh
            error += self._drift
        self._drifted_at = now
        if "outliers" in self.faults and self._random.random() < self.faults["outliers"]:
            angle = self._random.uniform(0, math.tau)
            error += self._random.uniform(*_OUTLIER_RANGE) * complex(math.cos(angle), math.sin(angle))
        pose = self.vehicle.sensed_pose(now)
        return pose._replace(x=pose.x + error.real, y=pose.y + error.imag)

    def _as_the_base_can(self, command: Command) -> Command:
        speed, turn_rate = command
        if "dead-band" in self.faults:
            least = self.faults["dead-band"]
            speed = speed if abs(speed) >= least else 0.0
            turn_rate = turn_rate if abs(turn_rate) >= _DEAD_TURN * least else 0.0
        if "forward-only" in self.faults:
            speed = max(speed, 0.0)
        if "car-like" in self.faults:
            most = abs(speed) / self.faults["car-like"]
            turn_rate = min(max(turn_rate, -most), most)
        return Command(speed, turn_rate)

    def _past_hazards(self, command: Command) -> Command:
        """As a collision monitor does: drop a command towards an obstacle, and scale any in a slow zone."""
        if self.locator.offset > self._lane:
            return command
        for fault, position in self.hazards:
            distance = self.locator.track.between(self.locator.position, position)
            if fault.kind == "slow-zone":
                if abs(distance) <= ZONE_RADIUS:
                    command = Command(command.speed * fault.amount, command.turn_rate * fault.amount)
            elif 0 < distance * self._way(command.speed) <= self._stopping_distance() + _OBSTACLE_GAP:
                return STOP
        return command

    def _way(self, speed: float) -> float:
        """Which way along the track a forward `speed` takes it: 1, -1, or 0 for neither."""
        return math.copysign(1.0, speed * self.locator.alignment) if speed else 0.0

    def _stopping_distance(self) -> float:
        vehicle = self.vehicle
        speed = abs(vehicle.speed)
        return speed * (2 * vehicle.lag + speed / (2 * vehicle.limits.max_accel))


def _own_jump(amounts: dict[str, float]) -> complex:
    """How far poses are off, in the vehicle's own frame: ahead, and to the left."""
    return complex(amounts.get("pose-slip", 0.0), amounts.get("pose-jump", 0.0))
