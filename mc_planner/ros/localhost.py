"""Keeps a simulation's traffic on this machine, so that it can never move a real robot."""

import os


def stay_on_localhost() -> None:
    """Change this process's environment, and so its children's. Call it before ROS starts."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":  # Later releases warn of this older setting.
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in (
        "ROS_STATIC_PEERS",
        "ROS_DISCOVERY_SERVER",
        "FASTRTPS_DEFAULT_PROFILES_FILE",
        "FASTDDS_DEFAULT_PROFILES_FILE",
        "CYCLONEDDS_URI",
    ):
        os.environ.pop(name, None)
