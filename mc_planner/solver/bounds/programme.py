"""A linear programme whose least value is proven by its dual, so that the solver need not be trusted."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ...model.arrays import Floats, Ints

Term = tuple[ArrayLike, ArrayLike]
"""A variable and its factor, for each of some rows. One of either stands for all rows."""


class Programme:
    """The least fleet that meets some linear demands. Every variable lies between 0 and the fleet plus 1."""

    FLEET = 0
    """The variable that is made least."""

    def __init__(self) -> None:
        self.variable_count = 1
        self.row_count = 0
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._demands: list[Floats] = []

    def variables(self, count: int) -> Ints:
        """So many new variables."""
        self.variable_count += count
        return np.arange(self.variable_count - count, self.variable_count)

    def require(self, terms: list[Term], at_least: ArrayLike) -> None:
        """Add a row for each of `at_least`: the sum of its terms is no less."""
        demands = np.atleast_1d(np.asarray(at_least, dtype=float))
        self._add(self.row_count + np.arange(len(demands)), terms, demands)

    def require_of_all(self, terms: list[Term], at_least: float) -> None:
        """Add one row, which sums every variable of every term."""
        self._add(np.array([self.row_count]), terms, np.array([at_least]))

    def _add(self, rows: Ints, terms: list[Term], demands: Floats) -> None:
        for variables, factors in terms:
            row, variable, factor = np.broadcast_arrays(rows, variables, factors)
            self._entries.append((row, variable, factor))
        self._demands.append(demands)
        self.row_count += len(demands)

    def least_fleet(self) -> float:
        """A fleet that no solution is below; 0 if the solver fails.

        Any weights of the rows give a valid sum. Where that asks more of a variable than its cost, the
        excess is paid for as if the variable were at its greatest.
        """
        from scipy.optimize import linprog  # It is slow to load, and the paper's model never needs it.
        from scipy.sparse import csr_matrix

        rows, variables, factors = (np.concatenate(column) for column in zip(*self._entries, strict=True))
        matrix = csr_matrix((factors, (rows, variables)), shape=(self.row_count, self.variable_count))
        demands = np.concatenate(self._demands)
        costs = np.zeros(self.variable_count)
        costs[self.FLEET] = 1.0
        if not (np.isfinite(factors).all() and np.isfinite(demands).all()):
            return 0.0
        result = linprog(costs, A_ub=-matrix, b_ub=-demands, method="highs-ds")
        if not result.success:
            return 0.0
        weights = np.maximum(-result.ineqlin.marginals, 0.0)
        excess = np.maximum(matrix.T @ weights - costs, 0.0).sum()
        return float((weights @ demands - excess) / (1 + excess))
