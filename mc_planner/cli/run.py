"""`mc-planner run`: the ROS nodes, a live table and a closing summary."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..io import load_scenario
from ..model import InputError
from ..sim.faults import Fault
from .options import Duration, scenario_argument
from .printing import count, say
from .simulate import FaultText

if TYPE_CHECKING:
    from ..ros.nodes.watcher import Watcher
    from .live import Screen

_LEVELS = {"INFO": 0, "WARN": 1, "ERROR": 2, "FATAL": 2}


@click.command()
@scenario_argument
@click.option("--sim", is_flag=True, help="Add simulated vehicles and their clock, and stay on this machine.")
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
@click.option("--network", is_flag=True, help="With --sim: keep the environment's discovery settings.")
@click.option("--plan", type=click.Path(), metavar="FILE", help="Start from this plan in place of solving.")
@click.option("--namespace", default="/", help="Put every node and topic in this namespace.")
@click.option("--params-file", type=click.Path(exists=True, dir_okay=False), help="A ROS parameter file.")
@click.option("-p", "--param", multiple=True, metavar="NAME:=VALUE", help="A ROS parameter, for every node.")
@click.pass_context
def run(
    ctx: click.Context,
    scenario_path: Path,
    sim: bool,
    duration: float | None,
    speed: float | None,
    fail: tuple[Fault, ...],
    network: bool,
    plan: str | None,
    namespace: str,
    params_file: str | None,
    param: tuple[str, ...],
) -> None:
    """Plan SCENARIO and drive the fleet over ROS 2, until Ctrl-C."""
    from ..ros.localhost import stay_on_localhost
    from ..ros.runtime.processes import Processes
    from .live import Screen, require_ros, tables

    if not sim and (speed or fail or network):
        raise click.UsageError("--speed, --fail and --network need --sim")
    load_scenario(scenario_path)
    require_ros()
    if sim and not network:
        stay_on_localhost()
    from ..ros.nodes.watcher import Watcher
    from ..ros.runtime.loop import namespace_args, started

    settings = {
        "scenario": str(scenario_path.absolute()),
        "plan": plan,
        "use_sim_time": sim,
        "speed": speed and min(speed, 1e6),
        "fail": " ".join(f"{death.vehicle}@{death.start:f}+{death.duration:f}" for death in fail),
    }
    args = [*namespace_args(namespace), *(["--params-file", params_file] if params_file else [])]
    for rule in (*param, *(f"{k}:={json.dumps(v, ensure_ascii=False)}" for k, v in settings.items() if v)):
        args += ["-p", rule]
    nodes = Processes(["planner", "monitor", *["simulator"] * sim], args)
    screen, seen, crash = Screen(), set(), None

    def relay(watcher: Watcher) -> None:
        for line in nodes.lines():
            if line.startswith(("INFO settings: ", "error: ")):  # Each node says these.
                if line in seen or not (params_file or param or line.startswith("error: ")):
                    continue
                seen.add(line)
            _note(screen, watcher, line)

    def on_poll(watcher: Watcher) -> None:
        nonlocal crash
        relay(watcher)
        screen.show(watcher)
        crash = nodes.ended()
        heard = watcher.fleet is not None and watcher.began is not None
        if crash or (heard and duration is not None and watcher.elapsed >= duration):
            watcher.running = False

    with started(lambda: Watcher(on_poll, from_zero=sim), namespace_args(namespace)) as watcher:
        with nodes, screen:
            watcher.spin()
        relay(watcher)
        if watcher.began is not None:
            screen.console.print(tables(watcher), "")
        late = _summarise(watcher)
    if crash and crash[1] == 2:
        raise InputError(f"the {crash[0]} refused its input")
    if crash:
        say(f"error: the {crash[0]} ended with status {crash[1]}", err=True)
    ctx.exit(int(late or crash is not None))


def _note(screen: Screen, watcher: Watcher, line: str) -> None:
    severity, _, text = line.partition(" ")
    if severity in _LEVELS:
        level = _LEVELS[severity]
        screen.note(f"[{watcher.elapsed:5.0f} s] {('', 'warning: ', 'error: ')[level]}{text}", level)
    else:
        screen.note(line, 2)


def _summarise(watcher: Watcher) -> bool:
    """Print how the run went. Return whether a deadline was missed, or would be by the plan in force."""
    sensors, fleet = watcher.sensors, watcher.fleet
    if not sensors:
        return False
    # A saved history counts earlier runs too. A sensor that was overdue at the start counts for this one.
    earlier = {row.name: row.number("violations") - (row.level == 2) for row in watcher.first_sensors}
    missed = {row.name: int(row.number("violations") - earlier.get(row.name, 0)) for row in sensors}
    late, total = [name for name, times in missed.items() if times > 0], sum(missed.values())
    worst = max(sensors, key=lambda row: row.number("worst_gap") / row.number("period"))
    states = [row.values.get("state") for row in watcher.vehicles]
    driving = sum(state in ("following", "joining", "entering") for state in states)
    say(
        f"Ran {watcher.elapsed:.0f} s with {count(len(sensors), 'sensor')}. "
        f"At the end: {driving} driving, {states.count('spare')} spare, {states.count('lost')} lost.",
        f"Worst gap: {worst.number('worst_gap'):.1f} s at {worst.name}, "
        f"{worst.number('worst_gap') / worst.number('period'):.0%} of its period.",
        f"Missed deadlines: {total}, at {', '.join(late[:10])}{', ...' * (len(late) > 10)}."
        if late
        else "No deadline was missed.",
    )
    short = fleet is not None and fleet.number("stretch") > 1
    if fleet is not None and short:
        say(f"The plan in force cannot keep every deadline: {fleet.message}.")
    return bool(late) or short
