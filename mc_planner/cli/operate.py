"""An operator's commands to a running fleet: pause, resume, replan, withdraw, restore and clear."""

from __future__ import annotations

import sys
from collections.abc import Callable
from types import ModuleType

import click

from ..cores.core import Reply
from .printing import say


def _fleet_options(command: Callable[..., None]) -> Callable[..., None]:
    namespace = click.option("--namespace", default="/", help="The namespace that the fleet's nodes run in.")
    timeout = click.option(
        "--timeout",
        type=click.FloatRange(min=0, min_open=True),
        default=10.0,
        show_default=True,
        help="Seconds to look for the planner, and then to wait for its answer.",
    )
    return namespace(timeout(command))


@click.command()
@_fleet_options
def pause(namespace: str, timeout: float) -> None:
    """Stop every vehicle of a running fleet, until `resume`.

    Deadlines go on. This is no emergency stop: it needs the network, and the planner.
    """
    _report(_planner().pause(namespace, timeout, paused=True))


@click.command()
@_fleet_options
def resume(namespace: str, timeout: float) -> None:
    """Let a paused fleet drive on."""
    _report(_planner().pause(namespace, timeout, paused=False))


@click.command()
@_fleet_options
def replan(namespace: str, timeout: float) -> None:
    """Make a running fleet read its scenario again, and replan."""
    _report(_planner().replan(namespace, timeout))


@click.command()
@click.argument("vehicle")
@_fleet_options
def withdraw(vehicle: str, namespace: str, timeout: float) -> None:
    """Take one vehicle out of a running fleet, until `restore`.

    It stops and gets no more commands, so it can be driven by hand. It still blocks the track where it
    stands, and the rest take over its sensors.
    """
    _report(_planner().withdraw(namespace, timeout, vehicle, withdrawn=True))


@click.command()
@click.argument("vehicle")
@_fleet_options
def restore(vehicle: str, namespace: str, timeout: float) -> None:
    """Give a withdrawn vehicle back to the fleet. It may move at once."""
    _report(_planner().withdraw(namespace, timeout, vehicle, withdrawn=False))


@click.command()
@click.argument("vehicle", required=False)
@_fleet_options
def clear(vehicle: str | None, namespace: str, timeout: float) -> None:
    """Tell a running fleet that blocked track is free.

    With VEHICLE, that is the reservation that it held when it was lost. Without, it is every block.
    Look first: the others will drive there on your word.
    """
    _report(_planner().clear(namespace, timeout, vehicle))


COMMANDS = (pause, resume, replan, withdraw, restore, clear)


def _planner() -> ModuleType:
    """The calls to the planner. They are imported late, since the other commands need no ROS."""
    from .live import require_ros

    require_ros()
    from ..ros import calling

    return calling


def _report(reply: Reply) -> None:
    success, message = reply
    if not success:
        say(f"refused: {message}", err=True)
        sys.exit(1)
    say(message)
