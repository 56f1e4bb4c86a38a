"""Finds vehicles that stand for good though they have somewhere to be."""

from __future__ import annotations

from collections.abc import Mapping

from ...model import Scenario

PATIENCE = 60.0
"""Seconds, beyond the longest stop, that a vehicle may stand. The planner has given up any fault by then."""
_MOVED = 0.3
"""Metres that a vehicle must move to show that it is not stuck."""
_IN_PLACE = 1.0
"""Metres from where its timetable has it, within which a vehicle stands rightly."""


class DeadlockDetector:
    """It goes by true places alone, so replanning again and again hides nothing."""

    def __init__(self, scenario: Scenario) -> None:
        self.patience = PATIENCE + float(scenario.charge_times.max())
        self.found: list[str] = []
        """The vehicles that were ever stuck."""
        self._track = scenario.track
        self._stands: dict[str, tuple[float, complex]] = {}
        """For each vehicle, the seconds that it has stood while due elsewhere, and where."""
        self._sampled_at = 0.0

    def sample(self, now: float, bound: Mapping[str, tuple[complex, float, float]]) -> list[str]:
        """Return the vehicles newly found stuck.

        `bound` holds those that have a route and nothing to excuse them: for each, its place on the ground,
        its position on the track, and the position at which its timetable has it.
        """
        passed = now - self._sampled_at
        self._sampled_at = now
        stands = {}
        for name, (place, position, due) in bound.items():
            overstayed, anchor = self._stands.get(name, (0.0, place))
            if abs(place - anchor) > _MOVED:
                overstayed, anchor = 0.0, place
            elif abs(self._track.between(position, due)) > _IN_PLACE:
                overstayed += passed
            stands[name] = overstayed, anchor
        self._stands = stands
        stuck = [name for name, (overstayed, _) in stands.items() if overstayed > self.patience]
        new = [name for name in stuck if name not in self.found]
        self.found += new
        return new
