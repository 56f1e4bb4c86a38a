"""`mc-planner simulate`."""

from __future__ import annotations

import io
import json
import math
import random
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from ..io import load_scenario
from ..io.parsing import quantities
from ..io.parsing.text import listed, located
from ..io.report import write_report
from ..io.stored.plan_json import plan_to_dict
from ..model import InputError, Outcome, Scenario
from ..model.tuning import Tuning
from ..sim.faults import KINDS, Fault, random_fault
from ..sim.loop import Simulation
from ..solver import solve, verify
from .options import Duration, report_option, scenario_argument
from .printing import columns, count, distance, duration, more, say
from .summary import paper_count, plan_summary

_ROWS = 20


class FaultText(click.ParamType):
    """NAME@START, then +DURATION and =AMOUNT if wanted; with no `kind` of its own, KIND: comes first."""

    name = "fault"
    _FORM = re.compile(r"(?:(?P<kind>[\w-]+):)?(?P<name>[^@:]+)@(?P<start>[^+=]+)(?:\+([^=]+))?(?:=(.+))?")

    def __init__(self, kind: str | None = None) -> None:
        self._kind = kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Fault:
        match = self._FORM.fullmatch(value)
        if match is None or bool(match["kind"]) == bool(self._kind):
            self.fail(f"write it like {'mc0@120' if self._kind else 'hold-up:mc0@120+5'}, not {value!r}")
        kind, name, start, lasts, amount = match.groups()
        try:
            times = [quantities.parse(text, quantities.TIME) if text else math.inf for text in (start, lasts)]
            return Fault(kind or self._kind or "", name, times[0], times[1], float(amount or 0))
        except ValueError as error:
            self.fail(f"{value!r}: {error}")


@click.command()
@scenario_argument
@click.option("--duration", "seconds", type=Duration(), help="Simulated time.  [default: 10 longest periods]")
@click.option(
    "--fail", "deaths", type=FaultText("death"), multiple=True, metavar="NAME@T", help="Kill a vehicle."
)
@click.option(
    "--fault",
    "faults",
    type=FaultText(),
    multiple=True,
    metavar="KIND:NAME@T[+LASTS][=AMOUNT]",
    help=f"One of {', '.join(KINDS)}; such as slowdown:mc0@60=0.5 or hold-up:mc1@90+5.",
)
@click.option("--random-faults", type=click.IntRange(0, 1000), default=0, metavar="N", help="Draw N faults.")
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
    deaths: tuple[Fault, ...],
    faults: tuple[Fault, ...],
    random_faults: int,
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
    tuning, scenario = Tuning(lag=lag, rate=rate), load_scenario(scenario_path)
    seconds = 10 * float(scenario.sensors.periods.max()) if seconds is None else seconds
    with located(scenario_path):
        plan, rng = solve(scenario, time_limit=None, seed=seed, work=work), random.Random(seed)
        drawn = [random_fault(rng, plan.names, 0.1 * seconds, 0.6 * seconds) for _ in range(random_faults)]
        simulation = Simulation(
            scenario, plan, faults=[*deaths, *faults, *drawn], seed=seed, lag=lag, noise=noise, tuning=tuning
        )
    outcome = _drive(simulation, seconds)
    if report:
        write_report(report, scenario, plan, paper_count=paper_count(scenario), outcome=outcome)
        say(f"Wrote {report}", err=True)
    if as_json:
        click.echo(json.dumps(_as_dict(scenario, outcome), allow_nan=False))
    else:
        say(*plan_summary(scenario, plan), "", *_summary(scenario, outcome))
    failing = outcome.history.violations.any() or outcome.unreachable or outcome.missing
    sys.exit(1 if failing or not verify(scenario, plan).valid else 0)


def _drive(simulation: Simulation, seconds: float) -> Outcome:
    """Run to the end or to Ctrl-C, with a progress bar if standard error is a terminal."""
    screen = sys.stderr if sys.stderr.isatty() else io.StringIO()
    with (
        suppress(KeyboardInterrupt),
        click.progressbar(range(1, 101), label="Driving", file=screen) as percents,
    ):
        for percent in percents:
            simulation.advance(seconds * percent / 100)
    return simulation.outcome()


def _sensors(scenario: Scenario, outcome: Outcome) -> list[dict[str, Any]]:
    history, keys = outcome.history, ("id", "period", "worst_gap", "visits", "violations")
    arrays = scenario.sensors.periods, history.worst_gaps, history.visits, history.violations
    rows = zip(history.ids, *(array.tolist() for array in arrays), strict=True)
    return [dict(zip(keys, row, strict=True)) for row in rows]


def _as_dict(scenario: Scenario, outcome: Outcome) -> dict[str, Any]:
    return {
        "duration": outcome.duration,
        "chargers": outcome.plan.chargers,
        "stretch": float((outcome.history.worst_gaps / scenario.sensors.periods).max()),
        "violations": int(outcome.history.violations.sum()),
        "replans": outcome.replans,
        "joined": outcome.joined,
        "missing": outcome.missing,
        "unreachable": list(outcome.unreachable),
        "least_spacing": outcome.least_spacing if math.isfinite(outcome.least_spacing) else None,
        "worst_offset": outcome.worst_offset,
        "distances": dict(outcome.distances),
        "sensors": _sensors(scenario, outcome),
        "events": [vars(event) for event in outcome.events],
        "plan": plan_to_dict(outcome.plan),
    }


def _summary(scenario: Scenario, outcome: Outcome) -> list[str]:
    missed = count(int(outcome.history.violations.sum()), "missed deadline")
    facts = [("Driven", listed([f"{name} {distance(far)}" for name, far in outcome.distances.items()]))]
    if math.isfinite(outcome.least_spacing):
        facts.append(("Least spacing", distance(outcome.least_spacing)))
    if outcome.unreachable:
        facts.append(("Unreachable", listed(outcome.unreachable)))
    if outcome.missing:
        facts.append(("Short of", count(outcome.missing, "vehicle")))
    sensors = sorted(_sensors(scenario, outcome), key=lambda row: -row["worst_gap"] / row["period"])
    table = [
        (
            row["id"],
            duration(row["worst_gap"]),
            duration(row["period"]),
            f"{row['visits']}",
            f"{row['violations']}",
        )
        for row in sensors[:_ROWS]
    ]
    events = [(duration(event.time), event.kind, event.subject, event.text) for event in outcome.events]
    return [
        f"Simulated {duration(outcome.duration)}: {missed}, {count(outcome.replans, 'replan')}",
        *columns(facts),
        "",
        *columns([("sensor", "worst gap", "period", "visits", "missed"), *table]),
        *more(len(sensors) - _ROWS, "sensor"),
        *(["", *columns(events[:_ROWS]), *more(len(events) - _ROWS, "event")] if events else []),
    ]
