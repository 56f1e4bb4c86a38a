"""What one vehicle more or less buys."""

from __future__ import annotations

from dataclasses import replace

from ..model import Plan, Scenario
from .incumbent import Incumbent
from .solving import check_arguments, forget_interrupt, improve

SPREAD = 2
"""How many fleet sizes are tried on each side of the needed one."""


def fleet_sizes(
    scenario: Scenario, *, time_limit: float | None = 5.0, seed: int = 0, work: float | None = None
) -> list[Plan]:
    """The least-stretch plan for each fleet size round the needed one, smallest first, whatever `names` says.

    A size that is no better than a smaller one is left out. Half of `time_limit` and of `work` goes to
    finding the needed size, and the other sizes share the rest. Ctrl-C returns the sizes done so far.
    """
    check_arguments(scenario, "auto", None, time_limit, seed, work)
    scenario = replace(scenario, vehicles=replace(scenario.vehicles, names=None))
    fewest = Incumbent(scenario, None, None)
    sizes = [fewest]

    def spend(share: float, best: Incumbent) -> None:
        improve(best, "auto", time_limit and time_limit * share, seed, work and work * share)

    try:
        spend(0.5, fewest)
        others = [
            n for n in range(max(fewest.count - SPREAD, 1), fewest.count + SPREAD + 1) if n != fewest.count
        ]
        for count in others:
            sizes.append(best := Incumbent(scenario, count, None))
            best.needed, best.bound = fewest.needed, fewest.bound
            spend(0.5 / len(others), best)
    except KeyboardInterrupt:
        if not fewest.count:
            raise
        forget_interrupt()
    plans: list[Plan] = []
    for plan in sorted((best.plan() for best in sizes if best.count), key=lambda p: (p.chargers, p.stretch)):
        if not plans or plan.stretch < plans[-1].stretch:
            plans.append(plan)
    return plans
