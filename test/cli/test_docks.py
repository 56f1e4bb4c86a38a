"""What the commands show of batteries and docks."""

import csv
import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from mc_planner.cli.main import cli

EXAMPLE = (Path(__file__).parents[2] / "config/docks.yaml").read_text()
DOCK = "\n  - {id: home, position: 0, power: 200 W, slots: 2, manoeuvre: 20}"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, scenario=EXAMPLE):
    Path("s.yaml").write_text(scenario)
    result = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
    return result.exit_code, " ".join(result.output.split())


def test_the_summary_and_the_exports_show_docks_and_the_lowest_charge():
    status, words = run("plan s.yaml --work 50 -o p.json -o t.csv -o m.geojson")
    features = [each["properties"] for each in json.loads(Path("m.geojson").read_text())["features"]]
    lowest = min(each["lowest_charge"] for each in features if each["kind"] == "route")
    assert status == 0
    assert f"Docks home at 0 m Lowest charge {lowest:.0%} (the reserve is 15%)" in words
    assert [each["id"] for each in features if each["kind"] == "dock"] == ["home"]
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert {row["vehicle"] for row in rows if row["dock"] == "home"} == {row["vehicle"] for row in rows}
    assert f"Lowest charge {lowest:.0%}" in run("check s.yaml p.json")[1]


def test_a_plan_is_checked_against_the_battery_of_the_scenario():
    run("plan s.yaml --work 50 -o p.json")
    status, words = run("check s.yaml p.json", EXAMPLE.replace("idle_power: 40 W", "idle_power: 400 W"))
    assert status == 1
    assert "Invalid" in words


def test_docks_that_the_planner_placed_are_named_and_checked():
    scenario = EXAMPLE.replace(DOCK, " {auto: true, power: 200 W, slots: 2}")
    assert "Docks to be built: dock0 at" in run("plan s.yaml --work 50 -o p.json", scenario)[1]
    assert run("check s.yaml p.json", scenario)[0] == 0


def test_a_dock_that_cannot_keep_up_is_pointed_out():
    status, words = run("plan s.yaml --work 20", EXAMPLE.replace("200 W, slots: 2", "20 W, slots: 1"))
    assert status == 1
    assert "No fleet of any size can serve this site" in words
    assert "slots together give only 20 W" in words


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("docks:" + DOCK, "", "no dock to refill it"),
        ("position: 0, power", "position: 2000, power", "dock 'home': position 2000 is off the track"),
        ("480 Wh", "10 Wh", "out of the battery's range"),
        ("480 Wh", "1 Wh", "too small to charge"),
    ],
)
def test_what_no_fleet_can_serve_is_refused_with_its_cause(old, new, cause):
    status, words = run("plan s.yaml --work 0", EXAMPLE.replace(old, new))
    assert status == 2
    assert "s.yaml" in words
    assert cause in words
