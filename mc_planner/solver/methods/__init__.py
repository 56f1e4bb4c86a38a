"""The ways to make a plan. A new method is one new file, and one line in `METHODS`."""

from __future__ import annotations

from ..problem import Problem
from .annealing.method import Annealing
from .convoys.back_steps import BackSteps
from .convoys.crossings import ConvoyWithHolds
from .convoys.waits import ConvoyWithWaits
from .cyclic.method import CyclicSearch
from .exact import Exhaustive
from .method import Method
from .paper.algorithm_1 import Algorithm1
from .paper.algorithm_2 import Algorithm2
from .paper.ring_cover import RingCover
from .relays.mixture import RelaysAndZones
from .relays.whole_ring import RingRelay
from .skip_stop.method import SkipStops
from .zones.giving_way import FirstZones, GivingWay
from .zones.physical import PhysicalZones

METHODS: list[type[Method]] = [
    Exhaustive,
    Algorithm1,
    Algorithm2,
    RingCover,
    FirstZones,
    PhysicalZones,
    GivingWay,
    ConvoyWithWaits,
    ConvoyWithHolds,
    BackSteps,
    SkipStops,
    RelaysAndZones,
    RingRelay,
    CyclicSearch,
    Annealing,
]
"""The cheapest first."""


def methods_for(problem: Problem, choice: str = "auto") -> list[Method]:
    """The methods that support `problem`, and that `solve(method=choice)` runs."""
    supported = [method(problem) for method in METHODS if method.supports(problem)]
    return [method for method in supported if method.chosen_by(choice)]
