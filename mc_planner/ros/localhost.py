"""Keeps a simulation's traffic on this machine, so that it can never move a real robot."""

import logging
import os

_DEFAULT_MIDDLEWARE = "rmw_fastrtps_cpp"
"""It comes with every ROS install."""
_CONFINED_MIDDLEWARES = (_DEFAULT_MIDDLEWARE, "rmw_fastrtps_dynamic_cpp", "rmw_cyclonedds_cpp")
"""Those known to obey the discovery range. rmw_zenoh does not: its router passes every message on."""
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
"""Settings that reach other machines despite the discovery range."""

_log = logging.getLogger(__name__)


def stay_on_localhost() -> None:
    """Change this process's environment, and so its children's. Call it before ROS starts."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":  # Later releases warn of this older setting.
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in _WAYS_OUT:
        os.environ.pop(name, None)

    middleware = os.environ.get("RMW_IMPLEMENTATION")
    if middleware and middleware not in _CONFINED_MIDDLEWARES:
        _log.warning(
            f"{middleware} may reach other machines, so this simulation uses {_DEFAULT_MIDDLEWARE}: "
            f"set RMW_IMPLEMENTATION={_DEFAULT_MIDDLEWARE} for the tools that watch it"
        )
        os.environ["RMW_IMPLEMENTATION"] = _DEFAULT_MIDDLEWARE


def gazebo_on_localhost() -> None:
    """The same for Gazebo's own transport."""
    os.environ["GZ_IP"] = "127.0.0.1"
    os.environ.pop("GZ_RELAY", None)


def partition_gazebo() -> str:
    """Gazebo's topics know no ROS domain, and two worlds in one partition would drive each other.

    Returns a line that tells how to reach the world from another terminal.
    """
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    os.environ.setdefault("GZ_PARTITION", f"mc_{domain}")
    settings = [f"{name}={os.environ[name]}" for name in ("GZ_IP", "GZ_PARTITION") if name in os.environ]
    return f"To use gz commands on this world: export {' '.join(settings)}"
