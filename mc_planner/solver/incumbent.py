"""The best plan so far. Every candidate comes in through the verifier."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import replace

from ..model import Plan, Scenario
from ..verifier.verdict import RELATIVE, Verdict, verify_routes
from .bounds.arguments import Bound
from .problem import Candidate

_log = logging.getLogger(__name__)


class Incumbent:
    """Keeps the best drivable plan that the fleet allows.

    A valid plan beats any other. Among valid plans fewer vehicles win, unless `chargers` fixes the fleet.
    Then less stretch wins, then fewer late sensors, then fewer vehicles.
    """

    def __init__(
        self, scenario: Scenario, chargers: int | None, progress: Callable[[Plan], object] | None
    ) -> None:
        self.scenario, self._progress = scenario, progress
        self._any_fleet = replace(scenario, vehicles=replace(scenario.vehicles, names=None))
        self._best: tuple[Candidate, Verdict] | None = None
        self.fixed = chargers is not None
        self.most = chargers or len(scenario.vehicles.names or ()) or None
        """The most vehicles that the plan may use."""
        self.needed: int | None = None
        """The smallest fleet with a valid plan so far, be it more than `most`."""
        self.bound = Bound(1, "every sensor needs a vehicle to visit it")

    @property
    def valid(self) -> bool:
        return self._best is not None and self._best[1].valid

    @property
    def count(self) -> int:
        return self._best[0].routes.vehicle_count if self._best else 0

    @property
    def stretch(self) -> float:
        """The worst gap over the allowed one, which is the period less the margin."""
        return self._best[1].stretch / (1 - self.scenario.margin) if self._best else math.inf

    def offer(self, candidate: Candidate | Bound | None) -> None:
        if isinstance(candidate, Bound):
            self.bound = max(self.bound, candidate, key=lambda bound: bound.count)
        elif candidate is not None and not self._hopeless(candidate):
            verdict, count = verify_routes(self._any_fleet, candidate.routes), candidate.routes.vehicle_count
            if not verdict.drivable:
                _log.debug("dropped a plan by %s: %s", candidate.method, verdict.problems[0])
                return
            if verdict.valid:
                self.needed = min(count, self.needed or count)
            if count <= (self.most or count) and self._beaten_by(count, verdict):
                self._best = candidate, verdict
                if self._progress is not None:
                    self._progress(self.plan())

    def plan(self) -> Plan:
        if self._best is None:
            raise RuntimeError("the verifier accepted no plan; please report this scenario")
        (candidate, verdict), scenario = self._best, self.scenario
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
        )

    def _hopeless(self, candidate: Candidate) -> bool:
        """Whether the candidate loses even on its own account, and so need not be verified."""
        count = candidate.routes.vehicle_count
        if count < (self.needed or math.inf) and not candidate.stretch > 1 + RELATIVE:
            return False
        too_many = count > (self.count if self.valid and not self.fixed else self.most or count)
        return too_many or candidate.stretch > self.stretch * (1 + RELATIVE)

    def _beaten_by(self, count: int, verdict: Verdict) -> bool:
        if self._best is None:
            return True
        old = self._best[1]
        if verdict.valid != old.valid:
            return verdict.valid
        if verdict.valid and not self.fixed and count != self.count:
            return count < self.count
        if not math.isclose(verdict.stretch, old.stretch, rel_tol=RELATIVE):
            return verdict.stretch < old.stretch
        return (len(verdict.late), count) < (len(old.late), self.count)
