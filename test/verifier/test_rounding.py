from dataclasses import replace

import numpy as np
import pytest
from builders import line, scenario, square

from mc_planner import solve, verify

LIMITS = {"max_accel": 0.7, "max_turn_rate": 0.3, "charge_time": 4.1, "spacing": 0.5, "max_speed": 1.3}


def rounded(plan, style):
    cut = np.vectorize(lambda number: float(format(number, style)))
    return replace(
        plan, routes=replace(plan.routes, knots=cut(plan.routes.knots), phases=cut(plan.routes.phases))
    )


def blames_rounding(verdict):
    return not verdict.valid and verdict.problems[0].startswith("rounding may be the whole cause")


@pytest.mark.parametrize("style", [".6f", ".6g"])
def test_a_rounded_plan_passes_or_is_told_that_rounding_is_the_cause(style):
    told = 0
    for seed in range(20):
        random = np.random.default_rng(seed)
        track = square(20) if seed % 2 else square(20).section(0, 70)
        limits = {name: value for name, value in LIMITS.items() if random.random() < 0.5}
        case = scenario(track, np.arange(8) * 8 + random.uniform(0, 5, 8), random.uniform(8, 90, 8), **limits)
        verdict = verify(case, rounded(solve(case, time_limit=None, work=0), style))
        assert verdict.valid or blames_rounding(verdict), seed
        told += not verdict.valid
    assert told >= 10


def test_rounding_is_not_blamed_for_a_real_miss_or_for_a_plan_with_all_its_digits():
    def site(period):
        return line(9, [0, np.pi], period)

    plan = solve(site(7), time_limit=None, work=0)
    assert blames_rounding(verify(site(2 * np.pi), rounded(plan, ".6g")))
    assert not blames_rounding(verify(site(6.28), rounded(plan, ".6g")))
    late = verify(site(2 * np.pi - 1e-7), plan)
    assert not late.valid and not blames_rounding(late)
