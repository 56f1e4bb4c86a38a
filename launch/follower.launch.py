"""The follower, to run on one robot. Start robots.launch.py elsewhere, with drive:=false."""

from mc_planner.ros.launching import describe, is_true, node


def actions(values):
    vehicle = values["vehicle"]
    chosen = {"use_sim_time": is_true(values, "use_sim_time")} if values["use_sim_time"] else {}
    return [
        node("follower", values, "robots.params.yaml", f"mc_follower_{vehicle}", vehicle=vehicle, **chosen)
    ]


def generate_launch_description():
    arguments = {
        "vehicle": (None, "This robot's name in the scenario."),
        "use_sim_time": ("", "true to follow /clock."),
    }
    return describe(arguments, actions)
