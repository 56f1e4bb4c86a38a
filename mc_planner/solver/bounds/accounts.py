"""How the fleet shares its time among hubs and hops, as the variables of a linear programme."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Ints
from .hubs import Hubs
from .programme import Programme, Term


class TimeAccounts:
    """Accounts along the track: spare time at hub 0, driving on hop 0, spare time at hub 1, and so on.

    Each holds a mean number of vehicles. With the lingering, they add up to the fleet. The variables are
    running totals, so that any run of accounts takes two terms.
    """

    def __init__(self, hubs: Hubs) -> None:
        self.hubs = hubs
        self.programme = Programme()
        self._totals = self.programme.variables(2 * len(hubs))
        every = np.arange(len(self._totals))
        self.programme.require(self._terms(every, every, 1.0), np.zeros(len(every)))
        self.lingering = float(hubs.lingering.sum() + hubs.between.sum())
        self.programme.require([(Programme.FLEET, 1.0), (self._totals[-1], -1.0)], self.lingering)

    def spare(self, hubs: Ints, factor: ArrayLike = 1.0) -> list[Term]:
        """The time at each of `hubs` that is neither driving nor lingering."""
        return self._terms(2 * hubs, 2 * hubs, factor)

    def driving(self, hops: Ints, factor: ArrayLike = 1.0) -> list[Term]:
        """The time spent crossing each of `hops`, at the speed limits."""
        return self._terms(2 * hops + 1, 2 * hops + 1, factor)

    def between(self, first: Ints, last: Ints) -> list[Term]:
        """The spare time and the driving from each `first` hub to its `last`, both included."""
        return self._terms(2 * first, 2 * last, 1.0)

    def _terms(self, first: Ints, last: Ints, factor: ArrayLike) -> list[Term]:
        return [*self._total(last, np.asarray(factor)), *self._total(first - 1, -np.asarray(factor))]

    def _total(self, indices: Ints, factor: ArrayLike) -> list[Term]:
        """The running total up to each account, which may lie in another lap."""
        laps, within = np.divmod(indices, len(self._totals))
        return [(self._totals[within], factor), (self._totals[-1], laps * factor)]
