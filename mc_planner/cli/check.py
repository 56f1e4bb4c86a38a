"""`mc-planner check`."""

from __future__ import annotations

import math
import sys
from pathlib import Path

import click

from ..io import load_scenario
from ..io.stored.plan_json import load_plan
from ..solver import verify
from ..verifier.usage import daily_use
from .options import scenario_argument
from .printing import count, say
from .summary import lowest_charge, use_in_words, worst_gap


@click.command()
@scenario_argument
@click.argument("plan_path", metavar="PLAN", type=click.Path(path_type=Path))
def check(scenario_path: Path, plan_path: Path) -> None:
    """Verify a plan from anywhere, and name what breaks.

    Only the plan's routes are judged: nothing that it says of itself is believed.
    """
    scenario = load_scenario(scenario_path)
    plan, track = load_plan(plan_path, scenario), scenario.track
    if plan.shape != track.shape or not math.isclose(plan.length, track.length, rel_tol=1e-9):
        say(
            f"warning: the plan was made for a {plan.shape} of {plan.length:.10g} m, "
            f"and the scenario has a {track.shape} of {track.length:.10g} m",
            err=True,
        )
    verdict = verify(scenario, plan)
    if not verdict.valid:
        say("Invalid:", *(f"  {problem}" for problem in verdict.problems))
        sys.exit(1)
    say(
        f"Valid: with {count(plan.chargers, 'vehicle')}, every deadline and every limit holds.",
        f"  Stretch {worst_gap(scenario, verdict.gaps)}",
    )
    if verdict.lowest_charge is not None:
        say(f"  Lowest charge {lowest_charge(scenario, verdict.lowest_charge)}")
    say(f"  Each day {use_in_words(daily_use(scenario, plan), plan.chargers)}")
