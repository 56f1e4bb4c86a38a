"""The planner and the monitor, for real robots."""

from mc_planner.ros.launching import SITE_ARGUMENTS, describe, is_true, site_nodes


def actions(values):
    chosen = {name: is_true(values, name) for name in ("drive", "use_sim_time") if values[name]}
    return site_nodes(values, "robots.params.yaml", **chosen)


def generate_launch_description():
    arguments = {
        "scenario": (None, "The scenario file."),
        "drive": ("", "false where each robot runs its own follower."),
        "use_sim_time": ("", "true to follow /clock."),
    }
    return describe({**arguments, **SITE_ARGUMENTS}, actions)
