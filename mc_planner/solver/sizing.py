"""What one vehicle more or less buys."""

from __future__ import annotations

from contextlib import suppress

from ..model import InputError, Plan, Scenario
from .checked import with_any_fleet
from .incumbent import Incumbent
from .solving import check_arguments, forget_interrupt, improve

SIZES_EACH_SIDE = 2
"""How many fleet sizes are tried on each side of the needed one."""
_NEEDED_SHARE = 0.5
"""The share of the time and the work that goes to finding the needed size."""


def fleet_sizes(
    scenario: Scenario, *, time_limit: float | None = 5.0, seed: int = 0, work: float | None = None
) -> list[Plan]:
    """The least-stretch plan for each fleet size round the needed one, smallest first, whatever `names` says.

    A size that is no better than a smaller one is left out. Half of `time_limit` and of `work` goes to
    finding the needed size, and the other sizes share the rest. Ctrl-C returns the sizes done so far.
    """
    check_arguments(scenario, "auto", None, time_limit, seed, work)
    scenario = with_any_fleet(scenario)
    fewest = Incumbent(scenario, chargers=None, progress=None)
    sizes = [fewest]

    def spend(share: float, best: Incumbent) -> None:
        own_time = None if time_limit is None else time_limit * share
        own_work = None if work is None else work * share
        improve(best, "auto", own_time, seed, own_work)

    try:
        spend(_NEEDED_SHARE, fewest)
        nearby = range(max(fewest.count - SIZES_EACH_SIDE, 1), fewest.count + SIZES_EACH_SIDE + 1)
        others = [count for count in nearby if count != fewest.count]
        for count in others:
            best = Incumbent(scenario, chargers=count, progress=None)
            best.needed = fewest.needed
            best.bound = fewest.bound
            sizes.append(best)
            with suppress(InputError):  # So few vehicles cannot even reach every dock's sensors.
                spend((1 - _NEEDED_SHARE) / len(others), best)
    except KeyboardInterrupt:
        if not fewest.count:
            raise
        forget_interrupt()
    return _ever_tighter([best.plan() for best in sizes if best.count])


def _ever_tighter(plans: list[Plan]) -> list[Plan]:
    kept: list[Plan] = []
    for plan in sorted(plans, key=lambda plan: (plan.chargers, plan.stretch)):
        if not kept or plan.stretch < kept[-1].stretch:
            kept.append(plan)
    return kept
