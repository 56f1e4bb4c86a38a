"""What a method is: the scenarios that it supports, and up to four ways to propose plans."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..budget import Budget
from ..problem import Candidate, Problem

if TYPE_CHECKING:
    from ..bounds.arguments import Bound

Steps = Iterator["Candidate | Bound | None"]
"""A method at work. It yields None between short steps, so that it can be put aside or stopped."""


@dataclass
class Goal:
    """What the methods of one search share."""

    most: int
    """The largest fleet still worth proposing. It falls whenever any method finds a valid plan."""
    random: np.random.Generator
    """The only source of chance, so that a seed fixes the plan."""


class Method:
    """One way to make plans for one problem.

    Override any of `fewest`, `tightest`, `search` and `refine`, and add the class to `METHODS`. Every
    proposal goes through the verifier, so a wrong one costs only time. Building a method must cost next to
    nothing.
    """

    choices: ClassVar[tuple[str, ...]] = ("auto",)
    """The values of `solve`'s argument `method` that run it."""
    needs_sat: ClassVar[bool] = False
    """Whether it is skipped without python-sat."""
    head_start: ClassVar[float] = 0.0
    """The work that each other method gets first, for each unit of that method's weight."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @classmethod
    def supports(cls, problem: Problem) -> bool:
        """Whether it can plan for `problem`. A method knows nothing of batteries unless it says so."""
        return problem.vehicles.battery is None

    def chosen_by(self, choice: str) -> bool:
        """Whether `solve(method=choice)` runs it."""
        return choice in self.choices

    def fewest(self, most: float, budget: Budget) -> Iterable[Candidate | Bound | None]:
        """At once, with no search: plans that keep every deadline with as few vehicles as it can.

        One with over `most` vehicles is of no use. `most` is infinite until some method has a valid plan.
        """
        return ()

    def tightest(self, count: int, to_beat: float, budget: Budget) -> Iterable[Candidate]:
        """At once: plans of at most `count` vehicles with the least stretch, be they late or not.

        One whose stretch is over `to_beat` is of no use.
        """
        return ()

    def refine(
        self, best: Candidate, count: int, random: np.random.Generator, budget: Budget
    ) -> Iterable[Candidate]:
        """Plans of at most `count` vehicles that may beat `best`, until the budget is spent."""
        return ()

    @property
    def needs_time(self) -> bool:
        """Whether it is skipped in a short search, since it takes seconds to load or to gain anything."""
        return False

    @property
    def weight(self) -> float:
        """Its share of the search's work, against the weights of the others. At 0, `search` is not run."""
        return 0.0

    def search(self, goal: Goal, budget: Budget) -> Steps:
        """Valid plans of at most `goal.most` vehicles. Each step counts its work with `budget.spend`."""
        return iter(())
