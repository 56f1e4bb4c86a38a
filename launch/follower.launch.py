"""The follower, to run on one robot. Start robots.launch.py elsewhere, with drive:=false."""

from launch.action import Action
from launch.launch_description import LaunchDescription

from mc_planner.ros.launching import USE_SIM_TIME, Argument, ArgumentValues, describe, node


def actions(given: ArgumentValues) -> list[Action]:
    vehicle = given.text("vehicle")
    parameters = {"vehicle": vehicle, "use_sim_time": given.flag("use_sim_time")}
    return [node("follower", given, "robots.params.yaml", parameters, name=f"mc_follower_{vehicle}")]


def generate_launch_description() -> LaunchDescription:
    vehicle = Argument("vehicle", "This robot's name in the scenario.", default=None)
    return describe([vehicle, USE_SIM_TIME], actions)
