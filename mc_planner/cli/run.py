"""`mc-planner run`: the ROS nodes, a live table and a closing summary."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..io import load_scenario
from ..model import InputError
from ..sim.faults import Fault, fault_to_text
from .options import Duration, scenario_argument
from .printing import count, say
from .simulate import FaultText, charge_option, fault_option

if TYPE_CHECKING:
    from ..ros.nodes.watcher import Watcher
    from ..ros.runtime.processes import Processes
    from .live import Screen

_LEVELS = {"INFO": 0, "WARN": 1, "ERROR": 2, "FATAL": 2}
_PREFIXES = ("", "warning: ", "error: ")
_UNLIMITED_SPEED = 1e6
"""A ROS parameter must be finite, so this stands for a speed of inf."""
_REFUSED = 2
"""The exit status of a node that was given bad input."""
_GAZEBO_CLOSED = ("gazebo", 0)
"""How that node ends when a person closes the window."""
_MOST_LATE_NAMED = 10
_NOT_DRIVING = ("spare", "lost", "withdrawn", "locked", "idle", "stopped", "probing", "unknown")


@click.command()
@scenario_argument
@click.option("--sim", is_flag=True, help="Add simulated vehicles and their clock, and stay on this machine.")
@click.option(
    "--gazebo", is_flag=True, help="As --sim, with Gazebo to move the vehicles. It takes the same options."
)
@click.option("--headless", is_flag=True, help="With --gazebo: open no window.")
@click.option("--model", type=click.Path(), metavar="FILE.sdf", help="With --gazebo: your own robot.")
@click.option("--duration", type=Duration(), help="End after so long on the fleet's clock.")
@click.option(
    "--speed",
    type=click.FloatRange(min=0, min_open=True),
    metavar="X",
    help="With --sim: run up to X times real time; inf is allowed.",
)
@click.option(
    "--fail",
    type=FaultText("death"),
    multiple=True,
    metavar="NAME@T",
    help="With --sim: this vehicle dies at T seconds.",
)
@fault_option(help="With --sim: a fault of a robot or of the site, as for simulate.")
@charge_option(help="With --sim: a vehicle's battery at the start, such as mc0=40%.")
@click.option("--network", is_flag=True, help="With --sim: keep the environment's discovery settings.")
@click.option("--plan", type=click.Path(), metavar="FILE", help="Start from this plan in place of solving.")
@click.option("--namespace", default="/", help="Put every node and topic in this namespace.")
@click.option("--params-file", type=click.Path(exists=True, dir_okay=False), help="A ROS parameter file.")
@click.option("-p", "--param", multiple=True, metavar="NAME:=VALUE", help="A ROS parameter, for every node.")
@click.option("-r", "--remap", multiple=True, metavar="FROM:=TO", help="A ROS remapping, for every node.")
@click.option("--ros-args", is_flag=True, expose_value=False, help="May stand before -p and -r, as in ROS.")
@click.pass_context
def run(
    ctx: click.Context,
    scenario_path: Path,
    sim: bool,
    gazebo: bool,
    headless: bool,
    model: str | None,
    duration: float | None,
    speed: float | None,
    fail: tuple[Fault, ...],
    faults: tuple[Fault, ...],
    charges: tuple[tuple[str, float], ...],
    network: bool,
    plan: str | None,
    namespace: str,
    params_file: str | None,
    param: tuple[str, ...],
    remap: tuple[str, ...],
) -> None:
    """Plan SCENARIO and drive the fleet over ROS 2, until Ctrl-C."""
    from ..ros.localhost import gazebo_on_localhost, stay_on_localhost
    from ..ros.runtime.processes import Processes
    from .live import Screen, require_ros, tables

    simulated = sim or gazebo
    _check_options(ctx.params)
    require_ros()
    load_scenario(scenario_path)
    if simulated and not network:
        stay_on_localhost()
        gazebo_on_localhost()
    from ..ros.nodes.watcher import Watcher
    from ..ros.runtime.loop import namespace_args, started

    settings = {
        "scenario": str(scenario_path.absolute()),
        "plan": plan,
        "use_sim_time": simulated,
        "window": gazebo and not headless and _has_a_display(),
        "model": model,
        "speed": speed and min(speed, _UNLIMITED_SPEED),
        "faults": [fault_to_text(fault) for fault in (*fail, *faults)],
        "charges": [f"{name}={share}" for name, share in charges],
    }
    graph = namespace_args(namespace)
    for rule in remap:
        graph += ["-r", rule]
    executables = ["planner", "monitor"]
    if simulated:
        executables.append("gazebo" if gazebo else "simulator")
    nodes = Processes(executables, [*graph, *_parameter_args(params_file, param, settings)])
    screen = Screen()
    relay = _Relay(nodes, screen, with_settings=bool(params_file or param))
    crash = None

    def on_poll(watcher: Watcher) -> None:
        nonlocal crash
        relay.pass_on(watcher.elapsed)
        screen.show(watcher)
        crash = nodes.ended()
        heard = watcher.fleet is not None and watcher.began is not None
        if crash or (heard and duration is not None and watcher.elapsed >= duration):
            watcher.running = False

    with started(lambda: Watcher(on_poll, from_zero=simulated), graph) as watcher:
        with nodes, screen:
            watcher.spin()
        relay.pass_on(watcher.elapsed)
        if watcher.began is not None:
            screen.console.print(tables(watcher), "")
        late = _summarise(watcher)
    if crash and crash != _GAZEBO_CLOSED:
        _report_crash(*crash)
        ctx.exit(1)
    ctx.exit(1 if late else 0)


def _check_options(given: Mapping[str, object]) -> None:
    simulated = given["sim"] or given["gazebo"]
    if given["sim"] and given["gazebo"]:
        raise click.UsageError("give --sim or --gazebo, not both")
    if not simulated and (given["speed"] or given["fail"] or given["network"]):
        raise click.UsageError("--speed, --fail and --network need --sim or --gazebo")
    if not simulated and (given["faults"] or given["charges"]):
        raise click.UsageError("--fault and --charge need --sim or --gazebo")
    if not given["gazebo"] and (given["headless"] or given["model"]):
        raise click.UsageError("--headless and --model need --gazebo")


def _report_crash(node: str, status: int) -> None:
    subject = "the gazebo node" if node == "gazebo" else f"the {node}"
    if status == _REFUSED:
        raise InputError(f"{subject} refused its input")
    say(f"error: {subject} ended with status {status}", err=True)


def _has_a_display() -> bool:
    if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        return True
    say("warning: there is no display, so Gazebo runs with no window", err=True)
    return False


def _parameter_args(
    params_file: str | None, rules: Sequence[str], settings: Mapping[str, object]
) -> list[str]:
    args = ["--params-file", params_file] if params_file else []
    for rule in rules:
        name, _, value = rule.partition(":=")
        # ROS reads a value as YAML, to which the pattern {vehicle}/cmd_vel is a broken mapping.
        args += ["-p", f"{name}:={json.dumps(value)}" if value.startswith("{") else rule]
    for name, setting in settings.items():
        if setting:
            args += ["-p", f"{name}:={json.dumps(setting, ensure_ascii=False)}"]
    return args


class _Relay:
    """Shows what the nodes log. What each of them says alike is shown once."""

    def __init__(self, nodes: Processes, screen: Screen, *, with_settings: bool) -> None:
        self._nodes = nodes
        self._screen = screen
        self._with_settings = with_settings
        self._seen: set[str] = set()

    def pass_on(self, elapsed: float) -> None:
        for line in self._nodes.lines():
            lists_settings = line.startswith("INFO settings: ")
            if line in self._seen or (lists_settings and not self._with_settings):
                continue
            if lists_settings or line.startswith("error: "):
                self._seen.add(line)
            severity, _, text = line.partition(" ")
            if severity in _LEVELS:
                level = _LEVELS[severity]
                self._screen.note(f"[{elapsed:5.0f} s] {_PREFIXES[level]}{text}", level)
            else:
                self._screen.note(line, _LEVELS["ERROR"])


def _summarise(watcher: Watcher) -> bool:
    """Print how the run went. Return whether a deadline was missed, or would be by the plan in force."""
    sensors = watcher.sensors
    if not sensors:
        return False
    # A saved history counts earlier runs too. A sensor that was overdue at the start counts for this one.
    earlier = {row.name: row.number("violations") - row.overdue for row in watcher.first_sensors}
    missed = {row.name: int(row.number("violations") - earlier.get(row.name, 0)) for row in sensors}
    late = [name for name, times in missed.items() if times > 0]
    worst = max(sensors, key=lambda row: row.number("worst_gap") / row.number("period"))
    states = [row.values.get("state") for row in watcher.vehicles]
    driving = sum(state not in _NOT_DRIVING for state in states)
    say(
        f"Ran {watcher.elapsed:.0f} s with {count(len(sensors), 'sensor')}. "
        f"At the end: {driving} driving, {states.count('spare')} spare, {states.count('lost')} lost.",
        f"Worst gap: {worst.number('worst_gap'):.1f} s at {worst.name}, "
        f"{worst.number('worst_gap') / worst.number('period'):.0%} of its period.",
    )
    if watcher.lowest_charge is not None:
        share, name = watcher.lowest_charge
        say(f"Lowest charge: {share:.0%}, of {name}.")
    if late:
        named = (
            late[:_MOST_LATE_NAMED] if len(late) <= _MOST_LATE_NAMED else [*late[:_MOST_LATE_NAMED], "..."]
        )
        say(f"Missed deadlines: {sum(missed.values())}, at {', '.join(named)}.")
    else:
        say("No deadline was missed.")
    fleet = watcher.fleet
    if fleet is not None and fleet.number("stretch") > 1:
        say(f"The plan in force cannot keep every deadline: {fleet.message}.")
        return True
    return bool(late)
