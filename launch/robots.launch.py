"""The planner and the monitor, for real robots."""

from launch.action import Action
from launch.launch_description import LaunchDescription

from mc_planner.ros.launching import (
    SITE_ARGUMENTS,
    USE_SIM_TIME,
    Argument,
    ArgumentValues,
    describe,
    end_launch_with_last_of,
    site_nodes,
)


def actions(given: ArgumentValues) -> list[Action]:
    parameters = {"drive": given.flag("drive"), "use_sim_time": given.flag("use_sim_time")}
    # If one of the two crashes, the other goes on: the planner still drives, or the monitor still reports.
    return site_nodes(given, "robots.params.yaml", parameters, on_exit=end_launch_with_last_of(2))


def generate_launch_description() -> LaunchDescription:
    arguments = [
        Argument("scenario", "The scenario file.", default=None),
        Argument("drive", "false where each robot runs its own follower."),
        USE_SIM_TIME,
        *SITE_ARGUMENTS,
    ]
    return describe(arguments, actions)
