"""`mc-planner simulate`."""

from __future__ import annotations

import io
import json
import math
import random
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from ..io.parsing import quantities
from ..io.parsing.text import located
from ..io.report import write_report
from ..io.scenario.scenario_file import load_with_account
from ..model import InputError, Outcome
from ..model.tuning import Tuning
from ..ros.runtime.first_plan import first_plan
from ..sim.faults import KINDS, Fault, parse_charge, parse_fault, random_fault
from ..sim.loop import Simulation
from ..sim.simulate import default_duration
from ..solver import solve, verify
from ..verifier.usage import daily_use
from .options import Duration, report_option, scenario_argument
from .outcome import failures, outcome_summary, outcome_to_dict
from .printing import say
from .summary import paper_count, plan_summary

_RANDOM_SPAN = 0.1, 0.6
"""The shares of the run between which drawn faults begin, which leaves time to see the fleet recover."""
_BAR_STEPS = 1000


class FaultText(click.ParamType):
    """NAME@START, then +DURATION and =AMOUNT if wanted; with no `kind` of its own, KIND: comes first."""

    name = "fault"

    def __init__(self, kind: str = "") -> None:
        self._kind = kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Fault:
        try:
            return parse_fault(value, self._kind, _read_time)
        except InputError as error:
            self.fail(str(error), param, ctx)


class ChargeText(click.ParamType):
    """NAME=SHARE, with the share from 0 to 1 or in percent."""

    name = "charge"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[str, float]:
        try:
            return parse_charge(value)
        except InputError as error:
            self.fail(str(error), param, ctx)


fault_option = partial(
    click.option, "--fault", "faults", type=FaultText(), multiple=True, metavar="KIND:NAME@T[+LASTS][=AMOUNT]"
)
charge_option = partial(
    click.option, "--charge", "charges", type=ChargeText(), multiple=True, metavar="NAME=SHARE"
)


@click.command()
@scenario_argument
@click.option("--duration", "seconds", type=Duration(), help="Simulated time.  [default: 10 longest periods]")
@click.option(
    "--plan",
    "plan_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Drive this plan in place of solving.",
)
@click.option(
    "--fail", "deaths", type=FaultText("death"), multiple=True, metavar="NAME@T", help="Kill a vehicle."
)
@fault_option(help=f"One of {', '.join(KINDS)}; such as slowdown:mc0@60=0.5 or hold-up:all@90+5.")
@click.option("--random-faults", type=click.IntRange(0, 1000), default=0, metavar="N", help="Draw N faults.")
@charge_option(help="A vehicle's battery at the start, such as mc0=40%.  [default: full]")
@click.option("--followers", is_flag=True, help="Run a follower on each robot, as with drive:=false.")
@click.option("--no-stride", is_flag=True, help="Drive every command; never fast-forward.")
@click.option("--seed", type=click.IntRange(0, 2**63), default=0, metavar="N", help="Seed of the whole run.")
@click.option("--work", type=click.IntRange(0, 10**12), default=3000, metavar="N", help="Search, as in plan.")
@click.option(
    "--lag", type=float, default=0.1, show_default=True, help="Vehicles' time constant, in seconds."
)
@click.option("--noise", type=float, default=0.02, show_default=True, help="Noise in poses, in metres.")
@click.option("--rate", type=float, default=20.0, show_default=True, help="Commands a second.")
@click.option("--json", "as_json", is_flag=True, help="Print the outcome alone, as JSON.")
@report_option
def simulate(
    scenario_path: Path,
    seconds: float | None,
    plan_path: Path | None,
    deaths: tuple[Fault, ...],
    faults: tuple[Fault, ...],
    random_faults: int,
    charges: tuple[tuple[str, float], ...],
    followers: bool,
    no_stride: bool,
    seed: int,
    work: int,
    lag: float,
    noise: float,
    rate: float,
    as_json: bool,
    report: Path | None,
) -> None:
    """Plan, then drive the fleet with no ROS, as fast as it goes.

    The same arguments give the same run. Ctrl-C reports on the run so far.
    """
    if not 0 <= noise < math.inf:
        raise InputError(f"noise must be a finite number of at least 0, not {noise}")
    tuning = Tuning(lag=lag, rate=rate)
    scenario, account = load_with_account(scenario_path)
    if seconds is None:
        seconds = default_duration(scenario)
    given = first_plan(scenario, str(plan_path), None) if plan_path else None
    with located(scenario_path):
        plan = given or solve(scenario, time_limit=None, seed=seed, work=work)
        rng = random.Random(seed)
        earliest, latest = (share * seconds for share in _RANDOM_SPAN)
        drawn = [random_fault(rng, plan.names, earliest, latest) for _ in range(random_faults)]
        simulation = Simulation(
            scenario,
            plan,
            faults=[*deaths, *faults, *drawn],
            seed=seed,
            lag=lag,
            noise=noise,
            tuning=tuning,
            charges=dict(charges),
            drive=not followers,
            stride=not no_stride,
        )
    outcome = _drive(simulation, seconds)
    if report:
        paper = paper_count(scenario)
        use = daily_use(scenario, plan)
        write_report(report, scenario, plan, paper_count=paper, outcome=outcome, account=account, use=use)
        say(f"Wrote {report}", err=True)
    if as_json:
        click.echo(json.dumps(outcome_to_dict(scenario, outcome), allow_nan=False))
    else:
        say(*plan_summary(scenario, plan), "", *outcome_summary(scenario, outcome))
    sys.exit(1 if failures(scenario, outcome) or not verify(scenario, plan).valid else 0)


def _read_time(text: str) -> float:
    return quantities.parse(text, quantities.TIME)


def _drive(simulation: Simulation, seconds: float) -> Outcome:
    """Run to the end or to Ctrl-C, with a progress bar if standard error is a terminal."""
    screen = sys.stderr if sys.stderr.isatty() else io.StringIO()
    with (
        suppress(KeyboardInterrupt),
        click.progressbar(length=_BAR_STEPS, label="Driving", file=screen) as bar,
    ):

        def show(now: float) -> None:
            if steps := round(_BAR_STEPS * now / seconds) - bar.pos:
                bar.update(steps)

        simulation.advance(seconds, show)
        bar.update(_BAR_STEPS - bar.pos)
    return simulation.outcome()
