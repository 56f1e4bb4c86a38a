"""The planner and the monitor with simulated vehicles, on simulated time."""

from mc_planner.ros.launching import SITE_ARGUMENTS, config, describe, is_true, node, site_nodes
from mc_planner.ros.localhost import stay_on_localhost

DEFAULTS = "simulator.params.yaml"


def actions(values):
    if not is_true(values, "network"):
        stay_on_localhost()
    speed = values["speed"] and float(values["speed"])
    drive = values["drive"] and is_true(values, "drive")
    simulator = node("simulator", values, DEFAULTS, speed=speed, fail=values["fail"])
    return [*site_nodes(values, DEFAULTS, drive=drive), simulator]


def generate_launch_description():
    arguments = {
        "scenario": (config("ring.yaml"), "The scenario file."),
        "speed": ("", "Run up to this many times faster than real time."),
        "fail": ("", "Vehicles that die, and when: mc1@60,mc2@90."),
        "drive": ("", "false where followers are started apart."),
        "network": ("false", "true to keep the environment's discovery settings; false stays on localhost."),
    }
    return describe({**arguments, **SITE_ARGUMENTS}, actions)
