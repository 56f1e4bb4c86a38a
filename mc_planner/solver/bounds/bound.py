"""A lower bound on the fleet, and the interface of each way to prove one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..budget import Budget
from .relaxation import Relaxation


@dataclass(frozen=True)
class Bound:
    """No valid plan has fewer than `count` vehicles."""

    count: int
    reason: str


class ProofEffort(NamedTuple):
    """How hard one round of searching tries."""

    ticks: int
    """Ticks to a typical gap."""
    horizon: int
    """Typical gaps that a search looks ahead."""
    depth: int
    """Vehicles to a triangle."""


EFFORTS = (
    ProofEffort(5, 3, 2),
    ProofEffort(8, 5, 4),
    ProofEffort(12, 8, 6),
    ProofEffort(18, 12, 9),
    ProofEffort(28, 12, 12),
)
"""The rounds of the search. Each costs several times as much as the one before."""


class LowerBound:
    """One way to prove a lower bound. It overrides one method or both, and is proven in docs/proofs.md."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation

    def at_once(self) -> Bound | None:
        """What it proves in near-linear time; None where it does not apply."""
        return None

    def search(self, count: int, effort: ProofEffort, budget: Budget) -> Iterator[Bound | None]:
        """One round: ever higher bounds above `count`, with None after each step that proved nothing."""
        return iter(())
