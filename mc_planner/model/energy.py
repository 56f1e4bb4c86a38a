"""The vehicles' own batteries, and the docks that refill them. Joules, watts, metres and seconds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from .checks import not_negative, positive, share


@dataclass(frozen=True, kw_only=True)
class Battery:
    """What a vehicle carries, and what it uses."""

    capacity: float
    reserve: float = 0.0
    """The share of `capacity` below which no plan goes."""
    idle_power: float = 0.0
    """Drawn whenever the vehicle is not in a dock."""
    drive_energy: float = 0.0
    """Joules for each metre driven, on top."""
    charge_power: float = 0.0
    """Drawn on top, for as long as the vehicle stands at a sensor. A docking manoeuvre draws none."""

    def __post_init__(self) -> None:
        positive("capacity", self.capacity)
        share("reserve", self.reserve)
        not_negative("idle_power", self.idle_power)
        not_negative("drive_energy", self.drive_energy)
        not_negative("charge_power", self.charge_power)

    @property
    def usable(self) -> float:
        """The energy between full and the reserve."""
        return self.capacity * (1 - self.reserve)


@dataclass(frozen=True, kw_only=True)
class DockKind:
    """What a dock can do, wherever it stands."""

    power: float
    """What the battery gains in each slot, until it is full."""
    slots: int = 1
    manoeuvre: float = 0.0
    """The time to get from the track into a slot, and again to get back."""

    def __post_init__(self) -> None:
        positive("power", self.power)
        positive("slots", self.slots)
        not_negative("manoeuvre", self.manoeuvre)

    def at(self, position: float, name: str) -> Dock:
        """A dock of this kind."""
        return Dock(id=name, position=position, power=self.power, slots=self.slots, manoeuvre=self.manoeuvre)


@dataclass(frozen=True, kw_only=True)
class Dock(DockKind):
    """A bay beside the track."""

    id: str
    position: float


@dataclass(frozen=True)
class DailyUse:
    """What a whole fleet drives and uses in a day, on average."""

    distance: float
    energy: float | None
    """The joules drawn from the vehicles' batteries; None where they have none."""
    battery_cycles: float | None
    """That energy, in full batteries."""

    @property
    def km(self) -> float:
        return self.distance / 1000

    @property
    def kwh(self) -> float | None:
        return None if self.energy is None else self.energy / 3.6e6


class Docking(NamedTuple):
    """A stay in a dock, in route time within one period. The vehicle is off the track meanwhile."""

    start: float
    end: float
    dock: str
