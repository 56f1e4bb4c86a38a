"""`mc-planner status`: the live table for a fleet that is already running."""

from __future__ import annotations

import os
import time
from typing import TYPE_CHECKING

import click

from ..model import InputError

if TYPE_CHECKING:
    from ..ros.nodes.watcher import Watcher


@click.command()
@click.option("--once", is_flag=True, help="Print one table and end, with status 1 if a sensor is overdue.")
@click.option("--namespace", default="/", help="The namespace that the fleet's nodes run in.")
@click.option(
    "--timeout",
    type=click.FloatRange(min=0),
    default=10.0,
    show_default=True,
    help="Seconds to look for the fleet.",
)
@click.pass_context
def status(ctx: click.Context, once: bool, namespace: str, timeout: float) -> None:
    """Show the sensors and vehicles of a running fleet, until Ctrl-C."""
    from .live import Screen, require_ros, tables

    require_ros()
    from ..ros.nodes.watcher import Watcher
    from ..ros.runtime.loop import namespace_args, started

    deadline = time.monotonic() + timeout

    def on_poll(watcher: Watcher) -> None:
        late = time.monotonic() > deadline
        if late and watcher.fleet is None and watcher.began is None:
            domain = os.environ.get("ROS_DOMAIN_ID") or "0"
            raise InputError(
                f"no fleet was heard in namespace {namespace} of ROS domain {domain} in {timeout:g} s"
            )
        if not once:
            screen.show(watcher)
        elif late or not watcher.silent:
            watcher.running = False

    with started(lambda: Watcher(on_poll), namespace_args(namespace)) as watcher:
        with Screen() as screen:
            watcher.spin()
        if once:
            screen.console.print(tables(watcher, len(watcher.sensors) + len(watcher.vehicles), timed=False))
        else:
            screen.console.print(tables(watcher))
        overdue = any(row.overdue for row in watcher.sensors)
    ctx.exit(1 if once and overdue else 0)
