"""What can go wrong in a simulation."""

from __future__ import annotations

import math
import random
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from ..model import InputError

PLANNER = "planner"
MONITOR = "monitor"
ALL = "all"
"""In place of a name: every vehicle, or every dock."""
HAZARDS = ("obstacle", "slow-zone")
"""Faults of a place on the track, which strike whoever comes there."""
OUTAGES = ("restart", "crash")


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
    may_stop: bool = True
    """Whether it is a good reason for the vehicle to stand still."""


KINDS = {
    # The base.
    "death": Kind(),
    "slowdown": Kind("the share of speed that is left, between 0 and 1", 0.5, 1, "to {:.0%}", may_stop=False),
    "hold-up": Kind(),
    "dead-band": Kind(
        "the least speed that the base obeys, in m/s", 0.2, shown="of {:g} m/s", may_stop=False
    ),
    "forward-only": Kind(),
    "car-like": Kind("the turning radius in metres", 0.5, shown="with a radius of {:g} m"),
    # Its poses.
    "lost-poses": Kind(),
    "late-poses": Kind("the seconds by which they are late", 0.3, shown="by {:.2f} s"),
    "sparse-poses": Kind("the poses that come each second", 5, shown="at {:g} Hz"),
    "noise": Kind("the deviation of x and y in metres", 0.15, shown="of {:g} m", may_stop=False),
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
    # Energy.
    "weak-battery": Kind(
        "how many times the stated energy it uses", 1.1, shown="({:g} times)", may_stop=False
    ),
    "dead-dock": Kind(may_stop=False),
    # The site and its people.
    "obstacle": Kind(may_stop=False),
    "slow-zone": Kind(
        "the share of each command that is obeyed, between 0 and 1", 0.3, 1, "to {:.0%}", may_stop=False
    ),
    "lock": Kind(),
    "withdrawal": Kind(),
    "removal": Kind(),
    "pause": Kind(strikes_nodes=True),
}
RANDOM_KINDS = ("death", "slowdown", "hold-up", "lost-poses", "late-poses")
"""Those that `random_fault` draws from."""


@dataclass(frozen=True)
class Fault:
    """What goes wrong from `start`, in seconds, for `duration`. docs/simulation.md lists the kinds."""

    kind: str
    vehicle: str
    """A vehicle's name, or "all". Some kinds take "planner", "monitor" or a dock's id."""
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
        if self.position is not None:
            words.append(f"at {self.position:g} m")
        if self.duration < math.inf:
            words.append(f"for {self.duration:.1f} s")
        return " ".join(filter(None, words))


_FORM = re.compile(r"(?:(?P<kind>[\w-]+):)?(?P<name>[^@]+)@([^+=]+)(?:\+([^=]+))?(?:=(.+))?")


def parse_fault(text: str, kind: str = "", read_time: Callable[[str], float] = float) -> Fault:
    """Read KIND:NAME@START[+LASTS][=AMOUNT]. Given a `kind`, the text begins with the name.

    For an obstacle or a slow zone, a number in place of the name is its position.

    Raises:
        InputError: The text is not of that form, or is no fault.
    """
    match = _FORM.fullmatch(text)
    if match is None or bool(match["kind"]) == bool(kind):
        form = "NAME@SECONDS[+LASTS], such as mc0@120"
        if not kind:
            form = "KIND:NAME@SECONDS[+LASTS][=AMOUNT], such as hold-up:mc0@120+5"
        raise InputError(f"write it as {form}, not {text!r}")
    stated_kind, name, start, lasts, amount = match.groups()
    kind = kind or stated_kind
    try:
        position = float(name) if kind in HAZARDS and name[0].isdigit() else None
        duration = read_time(lasts) if lasts else math.inf
        name = name if position is None else ""
        return Fault(kind, name, read_time(start), duration, float(amount or 0), position)
    except ValueError as error:
        raise InputError(f"{text!r}: {error}") from None


def fault_to_text(fault: Fault) -> str:
    """The form that `parse_fault` reads."""
    name = fault.vehicle if fault.position is None else f"{fault.position:f}"
    return f"{fault.kind}:{name}@{fault.start:f}+{fault.duration:f}={fault.amount:f}"


def parse_charge(text: str) -> tuple[str, float]:
    """Read NAME=SHARE, with the share from 0 to 1 or in percent. Raises InputError for anything else."""
    name, _, number = text.partition("=")
    with suppress(ValueError):
        share = float(number[:-1]) / 100 if number.endswith("%") else float(number)
        if 0 <= share <= 1:
            return name, share
    raise InputError(f"write a charge like mc0=40% or mc0=0.4, not {text!r}")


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
