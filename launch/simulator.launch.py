"""The planner and the monitor with simulated vehicles, on simulated time."""

from launch.action import Action
from launch.launch_description import LaunchDescription

from mc_planner.ros.launching import (
    CHARGES,
    NETWORK,
    SITE_ARGUMENTS,
    Argument,
    ArgumentValues,
    config,
    describe,
    node,
    site_nodes,
)
from mc_planner.ros.localhost import stay_on_localhost

DEFAULTS = "simulator.params.yaml"


def actions(given: ArgumentValues) -> list[Action]:
    if not given.flag("network"):
        stay_on_localhost()
    simulation = {
        "speed": given.positive_number("speed"),
        "fail": given.text("fail"),
        "faults": given.text("faults"),
        "charges": given.text("charges"),
    }
    return [
        *site_nodes(given, DEFAULTS, {"drive": given.flag("drive")}),
        node("simulator", given, DEFAULTS, simulation),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        Argument("scenario", "The scenario file.", config("ring.yaml")),
        Argument("speed", "Run up to this many times faster than real time."),
        Argument("fail", "Vehicles that die, and when: mc1@60,mc2@90."),
        Argument("faults", "Other faults: hold-up:mc0@60+5,dead-dock:home@90."),
        CHARGES,
        Argument("drive", "false where followers are started apart."),
        NETWORK,
        *SITE_ARGUMENTS,
    ]
    return describe(arguments, actions)
