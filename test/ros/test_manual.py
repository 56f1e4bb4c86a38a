"""The manual and the shipped parameter files against the code."""

import dataclasses
import re

import yaml
from rig import ROOT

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


def test_every_topic_is_in_the_manual():
    names = {
        f"/{name}".format("<vehicle>")
        for key, name in vars(topics).items()
        if key.isupper() and isinstance(name, str)
    }
    assert set(re.findall(r"^\| `(/\S+)` \|", MANUAL, re.M)) == names


def test_every_parameter_is_in_the_manual_with_its_default():
    section = MANUAL.partition("## Parameters")[2].partition("## Time")[0]
    section += (ROOT / "docs" / "fleet.md").read_text().partition("## Tuning")[2]
    stated = {
        name: yaml.safe_load(text) for name, text in re.findall(r"^\| `(\w+)` \|([^|]*)\|", section, re.M)
    }
    assert stated == {name: None if DEFAULTS[name] in ("", ()) else DEFAULTS[name] for name in stated}
    assert set(stated) == set(DEFAULTS)


def test_parameter_files_match_any_node_and_hold_real_parameters():
    for path in ROOT.glob("config/*.params.yaml"):
        values = yaml.safe_load(path.read_text())["/**"]["ros__parameters"]
        assert set(values) <= {*DEFAULTS, "use_sim_time"}, path
        # Where two files give one parameter, rcl keeps a whole number over a later float.
        assert int not in map(type, values.values()), path
        if path.name == "robots.params.yaml":
            assert values.items() <= DEFAULTS.items()
