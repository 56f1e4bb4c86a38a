"""What can go wrong in a simulation."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model import InputError

PLANNER = "planner"
MONITOR = "monitor"


class Kind(NamedTuple):
    amount: str = ""
    """What a fault's amount means; empty where it has none."""
    example: float = 0.0
    below: float = math.inf
    """The amount lies between 0 and this."""
    shown: str = ""
    """How the amount reads in a log."""
    strikes_nodes: bool = False
    """Whether it may name the planner or the monitor in place of a vehicle."""


KINDS = {
    # The base.
    "death": Kind(),
    "slowdown": Kind("the share of speed that is left, between 0 and 1", 0.5, 1, "to {:.0%}"),
    "hold-up": Kind(),
    "dead-band": Kind("the least speed that the base obeys, in m/s", 0.2, shown="of {:g} m/s"),
    "forward-only": Kind(),
    "car-like": Kind("the turning radius in metres", 0.5, shown="with a radius of {:g} m"),
    # Its poses.
    "lost-poses": Kind(),
    "late-poses": Kind("the seconds by which they are late", 0.3, shown="by {:.2f} s"),
    "sparse-poses": Kind("the poses that come each second", 5, shown="at {:g} Hz"),
    "noise": Kind("the deviation of x and y in metres", 0.15, shown="of {:g} m"),
    "drift": Kind("the deviation of a slowly wandering error, in metres", 0.1, shown="of {:g} m"),
    "outliers": Kind("the share of poses that are metres off, between 0 and 1", 0.02, 1, "in {:.0%}"),
    "pose-jump": Kind("the metres by which poses lie to the left", 2, shown="of {:g} m"),
    "pose-slip": Kind("the metres by which poses lie ahead", 4, shown="of {:g} m"),
    # The network and the nodes.
    "lost-messages": Kind("the share that is lost, between 0 and 1", 0.3, 1, "({:.0%})", strikes_nodes=True),
    "late-messages": Kind("the seconds by which they are late", 0.2, shown="by {:.2f} s", strikes_nodes=True),
    "partition": Kind(strikes_nodes=True),
    "restart": Kind(strikes_nodes=True),
    "crash": Kind(strikes_nodes=True),
    # The site and its people.
    "obstacle": Kind(),
    "slow-zone": Kind("the share of each command that is obeyed, between 0 and 1", 0.3, 1, "to {:.0%}"),
    "lock": Kind(),
    "withdrawal": Kind(),
}
RANDOM_KINDS = ("death", "slowdown", "hold-up", "lost-poses", "late-poses")
"""Those that `random_fault` draws from."""


@dataclass(frozen=True)
class Fault:
    """What goes wrong from `start`, in seconds, for `duration`. docs/simulation.md lists the kinds."""

    kind: str
    vehicle: str
    """A vehicle's name; or "planner" or "monitor", for a fault of the network or of a node."""
    start: float
    duration: float = math.inf
    amount: float = 0.0
    """How bad it is, for the kinds that need to be told."""
    position: float | None = None
    """Where on the track an obstacle or a slow zone is. Left out, it is just ahead of the vehicle."""

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"unknown fault {self.kind!r}; the faults are {', '.join(KINDS)}")
        if not (0 <= self.start < math.inf and self.duration > 0):
            raise InputError(f"a {self.kind} must start at 0 s or later, and last longer than 0 s")
        kind = KINDS[self.kind]
        if kind.amount and not 0 < self.amount < kind.below:
            raise InputError(f"the fault {self.kind} needs {kind.amount}, such as ={kind.example:g}")
        if self.position is not None and not math.isfinite(self.position):
            raise InputError(f"the position of a {self.kind} must be a finite number, not {self.position}")

    @property
    def end(self) -> float:
        return self.start + self.duration

    def __str__(self) -> str:
        words = [self.kind.replace("-poses", " poses"), KINDS[self.kind].shown.format(self.amount)]
        if self.duration < math.inf:
            words.append(f"for {self.duration:.1f} s")
        return " ".join(filter(None, words))


def random_fault(rng: random.Random, vehicles: Sequence[str], earliest: float, latest: float) -> Fault:
    """One fault of `RANDOM_KINDS`, in a vehicle drawn from `vehicles`."""
    kind = rng.choice(RANDOM_KINDS)
    vehicle = rng.choice(vehicles)
    start = rng.uniform(earliest, latest)
    duration, amount = {
        "death": (math.inf, 0.0),
        "slowdown": (math.inf, rng.uniform(0.4, 0.8)),
        "hold-up": (rng.uniform(1, 20), 0.0),
        "lost-poses": (rng.uniform(0.5, 15), 0.0),
        "late-poses": (rng.uniform(10, 60), rng.uniform(0.1, 0.8)),
    }[kind]
    return Fault(kind, vehicle, start, duration, amount)
