"""The graph: every name and quality of service in one place. Names are relative to the node's namespace."""

from rclpy.exceptions import InvalidTopicNameException
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.validate_topic_name import validate_topic_name

from ...model import InputError

PLAN = "mc/plan"
PLANNER = "mc/planner"
GROUND = "mc/ground"
SOLVING = "mc/solving"
SENSORS = "mc/sensors"
VISITS = "mc/visits"
VIOLATIONS = "mc/violations"
MARKERS = "mc/markers"
BATTERY = "mc/battery"
REPLAN = "mc/replan"
PAUSE = "mc/pause"
CLEAR = "mc/clear"
DIAGNOSTICS = "diagnostics"

# Under each vehicle's name: ODOM.format("mc0").
ODOM = "{}/odom"
AMCL = "{}/amcl_pose"
FIX = "{}/fix"
LOCK = "{}/lock"
BATTERY_STATE = "{}/battery_state"
CMD_VEL = "{}/cmd_vel"
WAYPOINTS = "{}/waypoints"
CHARGING = "{}/charging"
DOCK = "{}/dock"
REPORT = "{}/report"
WITHDRAW = "{}/withdraw"
CLEAR_VEHICLE = "{}/clear"
FAIL = "{}/fail"


def fill(parameter: str, pattern: str, vehicle: str) -> str:
    """A vehicle's topic, from the `pattern` that a parameter gives. Raises InputError if it is no topic."""
    topic = pattern.replace("{vehicle}", vehicle)
    if "{" in topic or "}" in topic:
        raise InputError(
            f"parameter {parameter}: only {{vehicle}} may stand in braces, not as in {pattern!r}"
        )
    try:
        validate_topic_name(topic)
    except InvalidTopicNameException as error:
        cause = str(error).splitlines()[0].rstrip(":")
        raise InputError(f"parameter {parameter}: {topic!r} cannot name a topic. {cause}") from None
    return topic


def latched(depth: int) -> QoSProfile:
    """A subscriber that comes late still gets each publisher's last message."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


LATCHED = latched(1)


def reliable(depth: int) -> QoSProfile:
    """For a publisher: it reaches reliable and best-effort subscribers alike."""
    return QoSProfile(depth=depth)


def best_effort(depth: int) -> QoSProfile:
    """For a subscriber: it hears reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
