"""`mc-planner world`."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection
from pathlib import Path
from xml.etree.ElementTree import Element

import click

from ..io import load_scenario
from ..io.parsing.text import files_read, located
from ..io.stored.atomic import write_atomic
from ..io.stored.plan_json import plan_to_json
from ..model import InputError
from ..solver import verify
from .options import Duration, scenario_argument
from .printing import count, say
from .summary import shortfall

_FILE = click.Path(path_type=Path)


@click.command()
@scenario_argument
@click.option("-o", "--output", "folder", type=_FILE, required=True, metavar="DIR", help="Made if missing.")
@click.option("--plan", "plan_path", type=_FILE, metavar="FILE", help="Use this plan in place of solving.")
@click.option("--time-limit", type=Duration(), default=5, show_default=True, help="How long to search.")
@click.option(
    "--model", "model_path", type=_FILE, metavar="FILE.sdf", help="Your own robot, for every vehicle."
)
@click.option("--stamped-cmd-vel", is_flag=True, help="Bridge TwistStamped commands in place of Twist.")
@click.option("--no-collisions", is_flag=True, help="Let vehicles pass through each other despite spacing.")
@click.option("--speed", type=float, default=1.0, metavar="X", help="Run at up to X times real time.")
def world(
    scenario_path: Path,
    folder: Path,
    plan_path: Path | None,
    time_limit: float,
    model_path: Path | None,
    stamped_cmd_vel: bool,
    no_collisions: bool,
    speed: float,
) -> None:
    """Write the site and its fleet as a world for Gazebo Harmonic.

    DIR gets world.sdf, bridge.yaml for ros_gz_bridge, and plan.json. Give that plan to the planner: the world
    has its vehicles, at their starts, and another search might find another fleet.
    """
    from ..ros.runtime.first_plan import first_plan
    from ..sim.gazebo import bridge_yaml, check_fleet, world_sdf
    from ..sim.start import start_poses

    if not 0 < speed < math.inf:
        raise click.BadParameter("it must be a finite number above 0", param_hint="--speed")
    with files_read() as inputs:
        scenario = load_scenario(scenario_path)
        model = _load_model(model_path) if model_path else None
    plan_file = _writable(folder / "plan.json", inputs)
    bridge_file = _writable(folder / "bridge.yaml", inputs)
    world_file = _writable(folder / "world.sdf", inputs)

    plan = first_plan(scenario, str(plan_path or ""), time_limit)
    with located(scenario_path):
        check_fleet(scenario.vehicles.names or plan.names)
        starts = start_poses(scenario, plan)
        sdf = world_sdf(
            scenario, starts, model=model, collisions=not no_collisions, speed=speed, docks=plan.docks
        )

    _make_folder(folder)
    plan_is_in_place = plan_path is not None and plan_path.resolve() == plan_file.resolve()
    if not plan_is_in_place:
        write_atomic(plan_file, plan_to_json(plan))
    write_atomic(bridge_file, bridge_yaml(starts, stamped=stamped_cmd_vel))
    write_atomic(world_file, sdf)

    fleet = count(plan.chargers, "vehicle")
    if spares := len(starts) - plan.chargers:
        fleet += f" and {count(spares, 'spare')}"
    say(f"Wrote world.sdf, bridge.yaml and plan.json to {folder}: {fleet}")
    verdict = verify(scenario, plan)
    if not verdict.valid:
        say(*shortfall(scenario, plan, verdict))
        sys.exit(1)


def _load_model(path: Path) -> Element:
    from ..io.formats.robot_model import load_robot_model
    from ..sim.gazebo import check_model

    model = load_robot_model(path)
    with located(path):
        check_model(model)
    return model


def _writable(path: Path, inputs: Collection[Path]) -> Path:
    """`path`, unless writing it would fail or destroy an input."""
    if path.resolve() in inputs:
        raise InputError(f"{path}: this file is an input, so it is not overwritten")
    if path.is_dir():
        raise InputError(f"{path}: cannot write it: it is a folder")
    return path


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder: {error.strerror}") from error
