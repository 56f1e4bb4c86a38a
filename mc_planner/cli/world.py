"""`mc-planner world`."""

from __future__ import annotations

import math
import sys
from pathlib import Path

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
    from ..io.formats.robot_model import load_robot_model
    from ..ros.runtime.first_plan import first_plan
    from ..sim.gazebo import bridge_yaml, check_fleet, check_model, world_sdf
    from ..sim.start import start_poses

    if not 0 < speed < math.inf:
        raise click.BadParameter("it must be a finite number above 0", param_hint="--speed")
    with files_read() as inputs:
        scenario, model = load_scenario(scenario_path), None
        if model_path:
            model = load_robot_model(model_path)
            with located(model_path):
                check_model(model)
    paths = [folder / name for name in ("plan.json", "bridge.yaml", "world.sdf")]
    for path in paths:
        if path.resolve() in inputs:
            raise InputError(f"{path}: this file is an input, so it is not overwritten")
        if path.is_dir():
            raise InputError(f"{path}: cannot write it: it is a folder")
    plan = first_plan(scenario, str(plan_path or ""), time_limit)
    with located(scenario_path):
        check_fleet(scenario.vehicles.names or plan.names)
        starts = start_poses(scenario, plan)
        sdf = world_sdf(scenario, starts, model=model, collisions=not no_collisions, speed=speed)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder: {error.strerror}") from error
    if not (plan_path and plan_path.resolve() == paths[0].resolve()):
        write_atomic(paths[0], plan_to_json(plan))
    write_atomic(paths[1], bridge_yaml(starts, stamped=stamped_cmd_vel))
    write_atomic(paths[2], sdf)

    spares = f" and {count(len(starts) - plan.chargers, 'spare')}" if len(starts) > plan.chargers else ""
    say(f"Wrote world.sdf, bridge.yaml and plan.json to {folder}: {count(plan.chargers, 'vehicle')}{spares}")
    if not (verdict := verify(scenario, plan)).valid:
        say(*shortfall(scenario, plan, verdict))
        sys.exit(1)
