"""`mc-planner report`."""

from __future__ import annotations

import math
import sys
from pathlib import Path

import click

from ..io.parsing.text import located
from ..io.report import write_report
from ..io.report.from_log import outcome_of
from ..io.stored import state
from ..io.stored.visit_log import load_visits
from ..model import InputError
from .options import Output
from .printing import count, duration, say
from .summary import worst_gap

_LOG_SUFFIX = ".visits.jsonl"


@click.command()
@click.argument("log_path", metavar="LOG", type=click.Path(path_type=Path))
@click.option(
    "--orders",
    "orders_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The planner's saved orders.  [default: the file beside LOG]",
)
@click.option("-o", "--output", type=Output(".html", ".htm"), metavar="FILE.html", required=True)
def report(log_path: Path, orders_path: Path | None, output: Path) -> None:
    """Make the report of a real run, from the monitor's log of visits.

    LOG is the file that ends in .visits.jsonl, or the state folder if it holds just one.
    """
    log_path = _the_log(log_path)
    visits = load_visits(log_path)
    orders_path = orders_path or _orders_of(log_path)
    orders = state.load_orders(orders_path)
    if orders is None:
        raise InputError(f"{orders_path}: there is no such file; name the planner's orders with --orders")
    history = state.load_history(_beside(log_path, ".history.json"))
    with located(log_path):
        outcome = outcome_of(orders, visits, history.time if history else -math.inf)
    write_report(output, orders.scenario, orders.plan, paper_count=None, outcome=outcome, logged=True)

    missed = int(outcome.history.violations.sum())
    made = count(int(outcome.history.visits.sum()), "visit")
    say(
        f"{made} in {duration(outcome.duration)}; {count(missed, 'missed deadline')}",
        f"  Stretch {worst_gap(orders.scenario, outcome.history.worst_gaps)}",
    )
    say(f"Wrote {output}", err=True)
    sys.exit(1 if missed else 0)


def _the_log(path: Path) -> Path:
    if not path.is_dir():
        return path
    logs = sorted(path.glob(f"*{_LOG_SUFFIX}"))
    if len(logs) != 1:
        found = ", ".join(log.name for log in logs) or "none"
        raise InputError(f"{path}: expected one file that ends in {_LOG_SUFFIX}, and found {found}")
    return logs[0]


def _orders_of(log_path: Path) -> Path:
    beside = _beside(log_path, ".orders.json")
    if beside.exists():
        return beside
    return next(iter(state.orders_files_like(log_path)), beside)


def _beside(log_path: Path, suffix: str) -> Path:
    return log_path.with_name(log_path.name.removesuffix(_LOG_SUFFIX) + suffix)
