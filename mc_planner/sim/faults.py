"""What can go wrong with a simulated vehicle."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

from ..model import InputError

KINDS = ("death", "slowdown", "hold-up", "lost-poses", "late-poses")


@dataclass(frozen=True)
class Fault:
    """A dead vehicle brakes and falls silent. One that is held up brakes, and its poses go on."""

    kind: str
    vehicle: str
    start: float
    duration: float = math.inf
    amount: float = 0.0
    """For a slowdown, the share of its top speed that is left; for late poses, the seconds they are late."""

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"unknown fault {self.kind!r}; the faults are {', '.join(KINDS)}")
        if not (0 <= self.start < math.inf and self.duration > 0):
            raise InputError(f"a {self.kind} must start at 0 s or later, and last longer than 0 s")
        if self.kind == "slowdown" and not 0 < self.amount < 1:
            raise InputError(
                "a slowdown needs the share of speed that is left, between 0 and 1, such as =0.5"
            )
        if self.kind == "late-poses" and not 0 < self.amount < math.inf:
            raise InputError("late poses need the seconds by which they are late, such as =0.3")

    @property
    def power(self) -> float:
        """The share of its top speed that the vehicle can reach."""
        return {"death": 0.0, "hold-up": 0.0, "slowdown": self.amount}.get(self.kind, 1.0)

    @property
    def pose_delay(self) -> float:
        return {"death": math.inf, "lost-poses": math.inf, "late-poses": self.amount}.get(self.kind, 0.0)

    def __str__(self) -> str:
        amount = {"slowdown": f" to {self.amount:.0%}", "late-poses": f" by {self.amount:.2f} s"}
        lasting = f" for {self.duration:.1f} s" if self.duration < math.inf else ""
        return f"{self.kind.replace('-poses', ' poses')}{amount.get(self.kind, '')}{lasting}"


def random_fault(rng: random.Random, vehicles: Sequence[str], earliest: float, latest: float) -> Fault:
    """One fault of any kind, in a vehicle drawn from `vehicles`."""
    kind, vehicle, start = rng.choice(KINDS), rng.choice(vehicles), rng.uniform(earliest, latest)
    duration, amount = {
        "death": (math.inf, 0.0),
        "slowdown": (math.inf, rng.uniform(0.4, 0.8)),
        "hold-up": (rng.uniform(1, 20), 0.0),
        "lost-poses": (rng.uniform(0.5, 15), 0.0),
        "late-poses": (rng.uniform(10, 60), rng.uniform(0.1, 0.8)),
    }[kind]
    return Fault(kind, vehicle, start, duration, amount)
