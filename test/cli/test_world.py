import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from click.testing import CliRunner

from mc_planner.cli.main import cli

SCENARIO = """
track: {shape: line, length: 100}
sensors: [{position: 0, period: 20}, {position: 4, period: 20}, {position: 100, period: 20}]
vehicles: {max_speed: 1, max_accel: 1%s}
"""
DRIVE = '<plugin filename="gz-sim-diff-drive-system" name="gz::sim::systems::DiffDrive"/>'


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.yaml").write_text(SCENARIO % "")


def run(options="", output="out/site"):
    line = f"world s.yaml -o {output} --time-limit 0 {options}"
    return CliRunner().invoke(cli, line.split(), catch_exceptions=False)


def vehicles():
    models = ElementTree.parse("out/site/world.sdf").findall("world/model")
    return {model.get("name"): model for model in models if model.find("static") is None}


def test_the_world_the_bridge_and_the_plan_have_one_fleet_though_it_has_no_names():
    result = run()
    assert (result.exit_code, result.output.split(": ")[-1]) == (0, "2 vehicles\n")
    routes = json.loads(Path("out/site/plan.json").read_text())["routes"]
    rows = yaml.safe_load(Path("out/site/bridge.yaml").read_text())
    assert list(vehicles()) == [each["name"] for route in routes for each in route["vehicles"]]
    assert set(vehicles()) == {row["ros_topic_name"].split("/")[0] for row in rows[1:]} == {"mc0", "mc1"}


def test_a_given_plan_sets_the_fleet_and_is_never_overwritten():
    CliRunner().invoke(cli, ["plan", "s.yaml", "--chargers", "3", "--work", "0", "-o", "three.json"])
    assert run("--plan three.json").exit_code == 0
    assert len(vehicles()) == 3
    own = Path("out/site/plan.json")
    own.write_text(text := own.read_text() + "\n\n")
    assert run(f"--plan {own}").exit_code == 0
    assert own.read_text() == text


@pytest.mark.parametrize(
    ("names", "status", "text"), [("x", 1, "would be late"), ("x, y, z", 0, "and 1 spare")]
)
def test_a_named_fleet_is_in_the_world_even_if_too_small(names, status, text):
    Path("s.yaml").write_text(SCENARIO % f", names: [{names}]")
    result = run()
    assert result.exit_code == status
    assert text in result.output
    assert sorted(vehicles()) == names.split(", ")


def test_a_model_keeps_its_prefixes_its_text_and_its_meshes():
    Path("robot").mkdir()
    Path("robot/r.sdf").write_text(
        '<sdf><model name="r"><!-- <%= 1 %> --><link name="l" gz:note="é"><uri>meshes/a.dae</uri>'
        f"<uri>model://r/b.dae</uri><gz:tag><![CDATA[<% 2 %>]]></gz:tag></link>{DRIVE}</model></sdf>",
        encoding="utf-8",
    )
    assert run("--model robot/r.sdf").exit_code == 0
    text = Path("out/site/world.sdf").read_text(encoding="ascii")
    for piece in (
        f"<uri>{Path.cwd()}/robot/meshes/a.dae<",
        "<uri>model://r/b",
        'gz:note="&#233;"',
        "&lt;% 2",
    ):
        assert text.count(piece) == 2
    assert "<%" not in text


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("", "r.sdf:1: not valid XML"),
        ("<sdf>\n<model></sdf>", "r.sdf:2: not valid XML"),
        ('<?xml version="1.0" encoding="nonesuch"?><sdf/>', "r.sdf: its encoding cannot be read"),
        ('<robot name="r"/>', "r.sdf: this is URDF"),
        ("<sdf><world><model/></world></sdf>", "r.sdf: expected <sdf> with one <model>"),
        ("<sdf><model/></sdf>", "r.sdf: the model needs one DiffDrive plugin"),
        (
            f"<sdf><model><pose>0 0 up</pose>{DRIVE}</model></sdf>",
            "r.sdf: the model's <pose> must be numbers",
        ),
        ('<!DOCTYPE sdf [<!ENTITY a "b">]><sdf>&a;</sdf>', "r.sdf: XML entities are not loaded"),
        ("<a>" * 100, "r.sdf: nested deeper"),
    ],
)
def test_a_bad_model_is_refused_and_the_old_world_stays(model, cause):
    run()
    before = Path("out/site/world.sdf").read_text()
    Path("r.sdf").write_text(model)
    result = run("--model r.sdf")
    assert result.exit_code == 2
    assert cause in result.output
    assert Path("out/site/world.sdf").read_text() == before


@pytest.mark.parametrize(
    ("options", "output", "cause"),
    [
        ("--speed nan", "out", "finite number above 0"),
        ("--speed 0", "out", "finite number above 0"),
        ("--model none.sdf", "out", "none.sdf"),
        ("--plan none.json", "out", "none.json"),
        ("", "s.yaml", "s.yaml: cannot make this folder"),
        ("--model world.sdf", ".", "world.sdf: this file is an input"),
    ],
)
def test_bad_arguments_write_nothing(options, output, cause):
    Path("world.sdf").write_text(f"<sdf><model>{DRIVE}</model></sdf>")
    result = run(options, output)
    assert result.exit_code == 2
    assert cause in result.output
    assert sorted(path.name for path in Path().iterdir()) == ["s.yaml", "world.sdf"]
