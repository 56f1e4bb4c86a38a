"""What one vehicle more or less buys."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from ..model import InputError, Objective, Plan, Scenario
from .bounds.arguments import Bound
from .checked import with_any_fleet
from .incumbent import Incumbent
from .problem import Candidate
from .solving import check_arguments, drive_less, forget_interrupt, improve

SIZES_EACH_SIDE = 2
"""How many fleet sizes are tried on each side of the needed one."""
_NEEDED_SHARE = 0.5
"""The share of the time and the work that goes to finding the needed size."""


def fleet_sizes(
    scenario: Scenario,
    *,
    time_limit: float | None = 5.0,
    seed: int = 0,
    work: float | None = None,
    plan: Plan | None = None,
) -> list[Plan]:
    """The least-stretch plan for each fleet size round that of `plan`, smallest first, whatever `names` says.

    A size that is no better than a smaller one is left out. With no `plan`, half of `time_limit` and of
    `work` goes to finding that of the needed size. Ctrl-C returns the sizes done so far.
    """
    check_arguments(scenario, "auto", None, time_limit, seed, work)
    scenario = with_any_fleet(scenario)
    for_slack = replace(scenario, objective=Objective.SLACK)
    sizes: list[Incumbent] = []

    def spend(share: float, best: Incumbent) -> Incumbent:
        sizes.append(best)
        improve(best, "auto", time_limit and time_limit * share, seed, work and work * share)
        drive_less(best, lambda: time_limit is not None)
        return best

    try:
        own = plan or spend(_NEEDED_SHARE, Incumbent(scenario, None, None)).plan()
        nearby = range(max(own.chargers - SIZES_EACH_SIDE, 1), own.chargers + SIZES_EACH_SIDE + 1)
        others = sorted({*nearby, own.needed or own.chargers} - {own.chargers})
        start = Candidate(own.method, own.routes, docks=own.docks if scenario.auto_docks else ())
        for count in others:
            best = Incumbent(scenario if count < own.chargers else for_slack, count, None)
            best.needed = own.needed
            best.offer_all([Bound(own.lower_bound, own.bound_reason), start])
            with suppress(InputError):  # So few vehicles cannot even reach every dock's sensors.
                spend((1 if plan else 1 - _NEEDED_SHARE) / len(others), best)
    except KeyboardInterrupt:
        if not (plan or sizes[0].count):
            raise
        forget_interrupt()
    own = plan or sizes[0].plan()
    return _ever_tighter([own, *(best.plan() for best in sizes if best.count not in (0, own.chargers))])


def _ever_tighter(plans: list[Plan]) -> list[Plan]:
    kept: list[Plan] = []
    for plan in sorted(plans, key=lambda plan: (plan.chargers, plan.stretch)):
        if not kept or plan.stretch < kept[-1].stretch:
            kept.append(plan)
    return kept
