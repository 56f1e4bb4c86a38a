"""The graph: every name and quality of service in one place. Names are relative to the node's namespace."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

PLAN = "mc/plan"
SOLVING = "mc/solving"
SENSORS = "mc/sensors"
VIOLATIONS = "mc/violations"
MARKERS = "mc/markers"
BATTERY = "mc/battery"
REPLAN = "mc/replan"
PAUSE = "mc/pause"
DIAGNOSTICS = "diagnostics"

# Under each vehicle's name: ODOM.format("mc0").
ODOM = "{}/odom"
AMCL = "{}/amcl_pose"
FIX = "{}/fix"
CMD_VEL = "{}/cmd_vel"
WAYPOINTS = "{}/waypoints"
CHARGING = "{}/charging"
REPORT = "{}/report"
FAIL = "{}/fail"

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def reliable(depth: int) -> QoSProfile:
    """For a publisher: it reaches reliable and best-effort subscribers alike."""
    return QoSProfile(depth=depth)


def best_effort(depth: int) -> QoSProfile:
    """For a subscriber: it hears reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
