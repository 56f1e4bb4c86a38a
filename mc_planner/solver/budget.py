"""When a search must stop."""

from __future__ import annotations

import math
from collections.abc import Callable


class Budget:
    """A stopping rule: an amount of work, a deadline, or both.

    Work is counted by the searches themselves, in units of about a millisecond, so a budget with no deadline
    gives the same plan on every machine. The deadline is a function, since the solver reads no clock.
    """

    def __init__(self, work: float = math.inf, expired: Callable[[], bool] = lambda: False) -> None:
        self.left = work
        self._expired = expired
        self._parent: Budget | None = None

    @property
    def spent(self) -> bool:
        return self.left <= 0 or self._expired()

    def spend(self, work: float) -> bool:
        """Count `work`, and say whether the search may go on."""
        self.left -= work
        if self._parent is not None:
            self._parent.spend(work)
        return not self.spent

    def share(self, work: float, expired: Callable[[], bool] = lambda: False) -> Budget:
        """A budget of at most `work`, whose spending counts against this one too."""
        part = Budget(work, lambda: self.spent or expired())
        part._parent = self
        return part
