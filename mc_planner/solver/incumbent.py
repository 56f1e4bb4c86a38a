"""The best plan so far. Every candidate comes in through the verifier."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ..model import Objective, Plan, Scenario
from ..verifier.verdict import RELATIVE, Verdict
from .bounds.arguments import Bound
from .checked import judge
from .lateness import Deadlines, lateness
from .problem import Candidate, Problem
from .view import View

_LESS_DRIVING = 1e-6
"""A plan drives less than another if it does so by more than this share, which rounding cannot cause."""
_LATENESS_DECIMALS = 3
_MARGIN_WEIGHT = 0.01

_log = logging.getLogger(__name__)


class _Judged(NamedTuple):
    candidate: Candidate
    verdict: Verdict


class Incumbent:
    """Keeps the best drivable plan that the fleet allows.

    A valid plan beats any other. Among valid plans fewer vehicles win, unless `chargers` fixes the fleet,
    and then fewer placed docks. Then less stretch wins, then fewer late sensors, then fewer vehicles, and
    last less driving. With the objective `distance`, less driving comes before less stretch.
    """

    def __init__(
        self, scenario: Scenario, chargers: int | None, progress: Callable[[Plan], object] | None
    ) -> None:
        self.scenario = scenario
        self.fixed = chargers is not None
        """Whether the aim is the least stretch for `most` vehicles, and not the fewest vehicles."""
        self.most = chargers or len(scenario.vehicles.names or ()) or None
        """The most vehicles that the plan may use."""
        self.needed: int | None = None
        """The smallest fleet with a valid plan so far, be it more than `most`."""
        self.bound = Bound(1, "every sensor needs a vehicle to visit it")
        self._progress = progress
        self._on_time: list[_Judged] = []
        self._best: _Judged | None = None
        self._view: View | None = None

    @property
    def valid(self) -> bool:
        return self._best is not None and self._best.verdict.valid

    @property
    def count(self) -> int:
        """The plan's number of vehicles; 0 until there is a plan."""
        return self._best.candidate.count if self._best else 0

    @property
    def candidate(self) -> Candidate | None:
        return replace(self._best.candidate, stretch=self.stretch) if self._best else None

    @property
    def stretch(self) -> float:
        """The worst gap over the allowed one, which is the period less the margin."""
        if self._best is None:
            return math.inf
        return self._best.verdict.stretch / (1 - self.scenario.margin)

    @property
    def settled(self) -> bool:
        """Whether the plan is valid, and its fleet proven the smallest."""
        return self.valid and self.count <= self.bound.count

    @property
    def saves_driving(self) -> bool:
        return self.scenario.objective is Objective.DISTANCE

    def finalists(self) -> list[Candidate]:
        """With `distance`, the valid plans that rival the best, by their driving if slowed to the limit."""
        ranked = sorted(self._on_time, key=lambda each: each.candidate.driving * each.verdict.stretch)
        return [each.candidate for each in ranked if self.fixed or each.candidate.count == self.count]

    @contextmanager
    def seeing(self, view: View | None) -> Iterator[None]:
        """Meanwhile, take the plans that are offered to be for this view of the scenario."""
        self._view = view
        try:
            yield
        finally:
            self._view = None

    def offer(self, found: Candidate | Bound | None) -> bool:
        """Keep a plan or a bound that beats the one at hand. False if it breaks a vehicle limit."""
        if isinstance(found, Bound):
            if found.count > self.bound.count:
                self.bound = found
        elif found is not None and not self._hopeless(found):
            return self._consider(found if self._view is None else self._view.restored(found))
        return True

    def offer_all(self, finds: Iterable[Candidate | Bound | None]) -> None:
        for found in finds:
            self.offer(found)

    def plan(self) -> Plan:
        if self._best is None:
            raise RuntimeError("the verifier accepted no plan; please report this scenario")
        candidate, verdict = self._best
        scenario = self.scenario
        names = scenario.vehicles.names
        return Plan(
            method=candidate.method,
            shape=scenario.track.shape,
            length=scenario.track.length,
            sensors=scenario.sensors,
            gaps=verdict.gaps,
            routes=candidate.routes,
            given_names=names and names[: self.count],
            lower_bound=self.bound.count,
            bound_reason=self.bound.reason,
            optimal=verdict.valid and self.count == self.bound.count,
            needed=None if verdict.valid else self.needed,
            docks=candidate.docks or scenario.docks,
        )

    def _consider(self, candidate: Candidate) -> bool:
        verdict = judge(self.scenario, candidate.routes, candidate.docks)
        if not verdict.drivable:
            _log.debug("dropped a plan by %s: %s", candidate.method, verdict.problems[0])
            return False
        if verdict.valid and (self.needed is None or candidate.count < self.needed):
            self.needed = candidate.count
        if self.most is not None and candidate.count > self.most:
            return True
        judged = _Judged(candidate, verdict)
        if verdict.valid and self.saves_driving:
            self._on_time.append(judged)
        if self._best is None or self._beats(judged, self._best):
            self._best = judged
            if self._progress is not None:
                self._progress(self.plan())
        return True

    def _hopeless(self, candidate: Candidate) -> bool:
        """Whether the candidate loses even on its own account, and so need not be verified."""
        admits_being_late = candidate.stretch > 1 + RELATIVE
        if not admits_being_late and candidate.count < (self.needed or math.inf):
            return False
        most = self.count if self.valid and not self.fixed else self.most
        if most is not None and candidate.count > most:
            return True
        saves_docks = self._best is not None and len(candidate.docks) < len(self._best.candidate.docks)
        if saves_docks or (self.saves_driving and not admits_being_late):
            return False
        return candidate.stretch > self.stretch * (1 + RELATIVE) and self._deadlines.are_own

    @cached_property
    def _deadlines(self) -> Deadlines:
        return Deadlines(Problem.of(self.scenario))

    def _lateness(self, judged: _Judged) -> tuple[float, int]:
        loads = judged.verdict.gaps / self.scenario.allowed_gaps
        late = lateness(loads * self._deadlines.in_hand) + _MARGIN_WEIGHT * lateness(loads)
        return round(late, _LATENESS_DECIMALS), judged.candidate.count

    def _beats(self, new: _Judged, old: _Judged) -> bool:
        if new.verdict.valid != old.verdict.valid:
            return new.verdict.valid
        if new.verdict.valid and not self.fixed and new.candidate.count != old.candidate.count:
            return new.candidate.count < old.candidate.count
        if new.verdict.valid and len(new.candidate.docks) != len(old.candidate.docks):
            return len(new.candidate.docks) < len(old.candidate.docks)
        return self._serves_better(new, old)

    def _serves_better(self, new: _Judged, old: _Judged) -> bool:
        drives_alike = math.isclose(new.candidate.driving, old.candidate.driving, rel_tol=_LESS_DRIVING)
        if new.verdict.valid and self.saves_driving and not drives_alike:
            return new.candidate.driving < old.candidate.driving
        if not new.verdict.valid and not self._deadlines.are_own:
            return self._lateness(new) < self._lateness(old)
        if not math.isclose(new.verdict.stretch, old.verdict.stretch, rel_tol=RELATIVE):
            return new.verdict.stretch < old.verdict.stretch
        if len(new.verdict.late) != len(old.verdict.late):
            return len(new.verdict.late) < len(old.verdict.late)
        if new.candidate.count != old.candidate.count:
            return new.candidate.count < old.candidate.count
        return not drives_alike and new.candidate.driving < old.candidate.driving
