"""The running nodes' topics, services and parameters, against the manual and against the first release."""

import re

from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rig import ROOT, SHUTTLE

MANUAL = (ROOT / "docs/ros.md").read_text(encoding="utf-8")
NODES = "planner", "monitor", "follower", "simulator"
UNBOUNDED = "start_pose.x", "start_pose.y", "start_pose.yaw"
RCLPYS_OWN = "use_sim_time", "start_type_description_service"
ONLY_WITH_ANOTHER_SOURCE = {"/<vehicle>/amcl_pose", "/<vehicle>/fix"}

RELEASED_NAMES = {
    "/<vehicle>/odom": "nav_msgs/Odometry",
    "/<vehicle>/cmd_vel": "geometry_msgs/Twist",
    "/<vehicle>/waypoints": "nav_msgs/Path",
    "/<vehicle>/charging": "std_msgs/String",
    "/<vehicle>/report": "diagnostic_msgs/DiagnosticStatus",
    "/<vehicle>/fail": "std_srvs/SetBool",
    "/mc/battery": "sensor_msgs/BatteryState",
    "/mc/plan": "std_msgs/String",
    "/mc/solving": "std_msgs/Bool",
    "/mc/sensors": "diagnostic_msgs/DiagnosticArray",
    "/mc/violations": "diagnostic_msgs/DiagnosticStatus",
    "/mc/markers": "visualization_msgs/MarkerArray",
    "/mc/replan": "std_srvs/Trigger",
    "/mc/pause": "std_srvs/SetBool",
    "/diagnostics": "diagnostic_msgs/DiagnosticArray",
}
TUNING = (
    "rate lag pose_timeout silent_timeout stall_timeout start_timeout max_offset lane buffer replan_time "
    "stop_when_cut_off map_frame"
)
POSES = (
    "pose_source use_stamps max_skew max_dead_reckoning "
    "r0.pose_source r0.start_pose.x r0.start_pose.y r0.start_pose.yaw"
)
RELEASED_PARAMETERS = {
    "planner": f"{TUNING} {POSES} scenario state_dir plan time_limit drive stamped_cmd_vel base_frame",
    "monitor": f"{TUNING} {POSES} scenario state_dir save_period",
    "follower": f"{TUNING} {POSES} vehicle stamped_cmd_vel base_frame",
    "simulator": f"{TUNING} speed noise seed fail stamped_cmd_vel base_frame",
}
GIVEN = {"vehicle": "r0", "drive": False, "r0.pose_source": "wheel"}


def graph_of(rig):
    """The type of each topic and service of ours, in the manual's spelling."""
    found = [*rig.node.get_topic_names_and_types(), *rig.node.get_service_names_and_types()]
    return {
        name.replace("/r0/", "/<vehicle>/"): re.sub("/(msg|srv)/", "/", kinds[0])
        for name, kinds in found
        if name.startswith(("/mc/", "/r0/", "/diagnostics"))
    }


def parameters_of(rig, node):
    names = rig.call(ListParameters, f"/mc_{node}/list_parameters").result.names
    names = [name for name in names if name not in RCLPYS_OWN]
    described = rig.call(DescribeParameters, f"/mc_{node}/describe_parameters", names=names).descriptors
    values = rig.call(GetParameters, f"/mc_{node}/get_parameters", names=names).values
    return dict(zip(names, zip(described, values, strict=True), strict=True))


def test_the_interface_is_as_the_manual_says_and_keeps_what_was_released(rig):
    rig.write(SHUTTLE)
    for node in NODES:
        rig.start(node, use_sim_time=False, **GIVEN)
    rig.says("r0", "start_pose", "mc_follower")

    listed = dict(re.findall(r"^\| `(/\S+)` \| (\w+/\w+)", MANUAL, re.M))
    expected = {name: kind for name, kind in listed.items() if name not in ONLY_WITH_ANOTHER_SOURCE}
    rig.until(lambda: graph_of(rig).keys() >= expected.keys(), "every topic and service of the manual")
    assert graph_of(rig) == expected
    assert RELEASED_NAMES.items() <= expected.items()

    for node in NODES:
        parameters = parameters_of(rig, node)
        assert set(RELEASED_PARAMETERS[node].split()) <= parameters.keys(), node
        for name, (descriptor, value) in parameters.items():
            assert descriptor.description.endswith("."), name
            is_number = value.type in (ParameterType.PARAMETER_INTEGER, ParameterType.PARAMETER_DOUBLE)
            if is_number and not name.endswith(UNBOUNDED):
                assert descriptor.floating_point_range or descriptor.integer_range, name
