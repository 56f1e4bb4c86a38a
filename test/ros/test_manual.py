"""The manual and the shipped parameter files against the code."""

import dataclasses
import re

import yaml
from rig import ROOT, SHUTTLE

from mc_planner.cli.run import run
from mc_planner.cli.status import status
from mc_planner.model.tuning import Tuning
from mc_planner.ros.messages import topics
from mc_planner.ros.messages.poses import PoseSettings
from mc_planner.ros.nodes.follower import FollowerSettings
from mc_planner.ros.nodes.monitor import MonitorSettings
from mc_planner.ros.nodes.planner import PlannerSettings
from mc_planner.ros.nodes.simulated_robots import SimulatorSettings

MANUAL = (ROOT / "docs" / "ros.md").read_text()
SETTINGS = PlannerSettings, MonitorSettings, FollowerSettings, SimulatorSettings, PoseSettings, Tuning
DEFAULTS = {field.name: field.default for kind in SETTINGS for field in dataclasses.fields(kind)}


def test_every_topic_and_option_is_in_the_manual():
    names = {
        f"/{name}".format("<vehicle>")
        for key, name in vars(topics).items()
        if key.isupper() and isinstance(name, str)
    }
    assert set(re.findall(r"^\| `(/\S+)` \|", MANUAL, re.M)) == names
    options = [option for command in (run, status) for option in command.params if option.opts[0][0] == "-"]
    assert [option.name for option in options if f"`{option.opts[-1]}" not in MANUAL] == []


def test_every_parameter_is_in_the_manual_with_its_default():
    section = MANUAL.partition("## Parameters")[2].partition("## Time")[0]
    stated = {
        name: yaml.safe_load(text) for name, text in re.findall(r"^\| `(\w+)` \|([^|]*)\|", section, re.M)
    }
    assert stated == {name: None if DEFAULTS[name] in ("", ()) else DEFAULTS[name] for name in stated}
    assert set(DEFAULTS) - set(stated) <= set(vars(Tuning()))


def test_parameter_files_match_any_node_and_hold_real_parameters():
    for path in ROOT.glob("config/*.params.yaml"):
        values = yaml.safe_load(path.read_text())["/**"]["ros__parameters"]
        assert set(values) <= {*DEFAULTS, "use_sim_time"}, path
        # Where two files give one parameter, rcl keeps a whole number over a later float.
        assert int not in map(type, values.values()), path
        if path.name == "robots.params.yaml":
            assert values.items() <= DEFAULTS.items()


def test_the_example_of_pose_sources_is_taken_as_written(rig):
    rig.write(SHUTTLE, vehicles={"max_speed": 1, "names": ["mc2"]})
    example = re.search(r"```yaml\n(.*?)```", (ROOT / "docs" / "robots.md").read_text(), re.S)[1]
    (rig.folder / "fleet.yaml").write_text(example)
    args = ["--ros-args", "--params-file", "fleet.yaml", "-p", "scenario:=site.yaml"]
    monitor = rig.module("mc_planner.ros.nodes.monitor", *args)
    rig.until(
        lambda: "mc2.start_pose.x=12.0 mc2.start_pose.y=0.5 mc2.start_pose.yaw=1.57" in rig.log(monitor)
    )
    assert "mc2.pose_source='wheel'" in rig.log(monitor)
