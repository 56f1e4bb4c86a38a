import json

import pytest
from click.testing import CliRunner

from mc_planner.cli.main import cli

SITE = """
track: {shape: ring, length: 30}
sensors:
  - {id: a, position: 0, period: 20}
  - {id: b, position: 10, period: 20}
  - {id: c, position: 20, period: 20}
vehicles: {max_speed: 1, names: [left, right]}
margin: 0.1
"""


@pytest.fixture
def simulate(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    return lambda *options: CliRunner().invoke(cli, ["simulate", str(tmp_path / "site.yaml"), *options])


def test_a_sound_run_exits_0_and_reports_as_json(simulate):
    result = simulate("--duration", "1min", "--json")
    outcome = json.loads(result.output)
    assert (result.exit_code, outcome["duration"], outcome["violations"], outcome["replans"]) == (0, 60, 0, 0)
    assert [sensor["id"] for sensor in outcome["sensors"]] == ["a", "b", "c"]
    assert all(10 < sensor["worst_gap"] < 18 for sensor in outcome["sensors"])
    assert 50 < outcome["distances"]["left"] < 60
    assert outcome["least_spacing"] == pytest.approx(15, abs=0.5)


def test_a_death_that_costs_deadlines_exits_1_and_is_in_the_summary_and_the_report(simulate, tmp_path):
    result = simulate("--duration", "90", "--fail", "left@20", "--report", str(tmp_path / "run.html"))
    assert result.exit_code == 1
    assert "1 replan" in result.output
    assert "Short of" in result.output
    assert "left is lost" in (tmp_path / "run.html").read_text()


def test_faults_are_given_or_drawn(simulate):
    options = "--duration", "40", "--fault", "slowdown:left@5+10=0.5", "--random-faults", "2", "--json"
    faults = [e["text"] for e in json.loads(simulate(*options).output)["events"] if e["kind"] == "fault"]
    assert len(faults) == 3
    assert "slowdown to 50% for 10.0 s" in faults


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--fail", "nobody@5"], "no vehicle is named 'nobody'"),
        (["--fail", "left"], "mc0@120"),
        (["--fail", "left@-5"], "0 s or later"),
        (["--fault", "fire:left@5"], "unknown fault 'fire'"),
        (["--fault", "slowdown:left@5"], "share of speed"),
        (["--noise", "nan"], "noise"),
        (["--rate", "0"], "rate"),
    ],
)
def test_bad_options_exit_2_with_their_cause(simulate, options, cause):
    result = simulate(*options)
    assert result.exit_code == 2
    assert cause in result.output
