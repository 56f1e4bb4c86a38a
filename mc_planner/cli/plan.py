"""`mc-planner plan`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from ..io.parsing.account import Account
from ..io.parsing.text import files_read, located
from ..io.report import write_report
from ..io.scenario.scenario_file import load_with_account
from ..io.stored.atomic import write_atomic
from ..io.stored.exports import geojson, timetable
from ..io.stored.plan_json import plan_to_json
from ..model import InputError, Objective, Plan, Scenario
from ..solver import Verdict, solve, verify
from ..solver.checked import judge
from ..solver.sizing import fleet_sizes
from ..verifier.usage import daily_use
from ..verifier.visits import visits
from .causes import Trials
from .options import Duration, Output, report_option, scenario_argument
from .printing import count, say
from .summary import charge_shares, paper_count, plan_summary, shortfall, size_table

_TIME_LIMIT = 5.0


@click.command()
@scenario_argument
@click.option(
    "--method",
    type=click.Choice(["auto", "paper", "exact"]),
    default="auto",
    show_default=True,
    help="auto searches for the fewest vehicles; paper is Algorithms 1 and 2; exact is for small cases.",
)
@click.option(
    "--chargers", type=click.IntRange(1, 10**7), metavar="K", help="Fix the fleet; minimise stretch."
)
@click.option("--time-limit", type=Duration(), help=f"How long to search.  [default: {_TIME_LIMIT:g}]")
@click.option(
    "--work",
    type=click.IntRange(0, 10**12),
    metavar="N",
    help="Stop after N units of work, about a millisecond each: the same plan on any machine.",
)
@click.option("--seed", type=click.IntRange(0, 2**63), default=0, metavar="N", help="Seed of the search.")
@click.option("--sizes", is_flag=True, help="Also show the best stretch for nearby fleet sizes.")
@click.option("--json", "as_json", is_flag=True, help="Print the plan alone, as JSON.")
@click.option(
    "-o",
    "--output",
    "outputs",
    type=Output(".json", ".csv", ".geojson"),
    multiple=True,
    help="Write the plan (.json), a timetable (.csv) or a map (.geojson). May be repeated.",
)
@report_option
def plan(
    scenario_path: Path,
    method: str,
    chargers: int | None,
    time_limit: float | None,
    work: int | None,
    seed: int,
    sizes: bool,
    as_json: bool,
    outputs: tuple[Path, ...],
    report: Path | None,
) -> None:
    """Find the fewest vehicles that keep every sensor charged.

    Ctrl-C stops the search and gives the best plan so far.
    """
    scenario, account = _load(scenario_path, outputs, as_json=as_json)
    if time_limit is None and work is None:
        time_limit = _TIME_LIMIT
    budget: dict[str, Any] = {"time_limit": time_limit, "seed": seed, "work": work}
    with located(scenario_path), _status("Planning") as progress:
        best = solve(scenario, method=method, chargers=chargers, progress=progress, **budget)
    plans = []
    if sizes:
        with _status("Sizing the fleet"):
            plans = fleet_sizes(scenario, plan=best, **budget)
        best = _best_of(scenario, best, plans if method == "auto" else [], fixed=chargers is not None)
    verdict = verify(scenario, best)
    use = daily_use(scenario, best)
    trials = Trials.after(time_limit, work)
    for path in outputs:
        write_atomic(path, _export(scenario, best, verdict, path.suffix.lower()))
    if report:
        curves = charge_shares(scenario, verdict)
        papers = paper_count(scenario)
        write_report(report, scenario, best, paper_count=papers, account=account, charges=curves, use=use)
    if as_json:
        sys.stdout.writelines(plan_to_json(best, use))
        say(*([] if verdict.valid else shortfall(scenario, best, verdict, trials)), err=True)
    else:
        say(*plan_summary(scenario, best, verdict, trials, fewest=chargers is None))
    if sizes:
        say("", *size_table(scenario, plans, best), err=as_json)
    if written := [str(path) for path in (*outputs, report) if path]:
        say(f"Wrote {', '.join(written)}", err=True)
    sys.exit(0 if verdict.valid else 1)


def _best_of(scenario: Scenario, own: Plan, plans: list[Plan], *, fixed: bool) -> Plan:
    """The plan to give: `own`, unless sizing found a smaller fleet that is on time, or else less late."""
    smaller = [plan for plan in plans if plan.chargers < own.chargers]
    better = [plan for plan in smaller if not fixed and judge(scenario, plan.routes, plan.docks).valid]
    if not (fixed and scenario.objective is Objective.DISTANCE):
        better += [plan for plan in reversed(smaller) if plan.stretch < own.stretch]
    if not better:
        return own
    names = scenario.vehicles.names
    return replace(better[0], given_names=names and names[: better[0].chargers])


def _load(scenario_path: Path, outputs: tuple[Path, ...], *, as_json: bool) -> tuple[Scenario, Account]:
    """Read the scenario and say what was understood. No output may replace a file that it reads."""
    with files_read() as inputs:
        scenario, account = load_with_account(scenario_path)
    for path in outputs:
        if path.resolve() in inputs:
            raise InputError(f"{path}: the scenario reads this file, so it is not overwritten")
    if len(inputs) > 1:  # What was typed into the scenario needs no account.
        say(*account.lines, err=as_json)
    return scenario, account


def _news(best: Plan) -> str:
    fleet = count(best.chargers, "vehicle")
    return f"{fleet}, at least {best.lower_bound:,}; stretch {best.stretch:.3f}. Ctrl-C keeps this"


@contextmanager
def _status(text: str) -> Iterator[Callable[[Plan], None] | None]:
    """A line with a clock on standard error, if that is a terminal. Yields a way to show a plan on it."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    parts = SpinnerColumn(), TimeElapsedColumn(), "{task.description}"
    with Progress(*parts, console=Console(stderr=True), transient=True, refresh_per_second=5) as line:
        task = line.add_task(text)
        yield lambda best: line.update(task, description=_news(best))


def _export(scenario: Scenario, best: Plan, verdict: Verdict, suffix: str) -> Iterator[str]:
    if suffix == ".csv":
        return timetable(scenario, best, visits)
    if suffix == ".geojson":
        lowest = [float(shares.min()) for _, shares in charge_shares(scenario, verdict)]
        return geojson(scenario, best, lowest)
    return plan_to_json(best, daily_use(scenario, best))
