import json
import os
import pty
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from mc_planner.cli.main import cli
from mc_planner.io.scenario.scenario_file import load_with_account

FIELD = Path(__file__).parents[1] / "faults/field"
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


@pytest.mark.parametrize("start", [0, 1])
def test_time_that_a_fault_costs_before_the_fleet_has_joined_counts(start):
    site = FIELD / "14-early-failure-passes/scenario.yaml"
    options = ["--work", "0", "--rate", "10", "--duration", "240", "--fail", f"mc0@{start}+200", "--json"]
    result = CliRunner().invoke(cli, ["simulate", str(site), *options])
    outcome = json.loads(result.stdout)
    assert (result.exit_code, outcome["violations"]) == (1, 3)
    assert min(sensor["worst_gap"] for sensor in outcome["sensors"]) > 195


def test_the_monitors_view_stands_beside_the_truth(simulate):
    assert "differs" not in simulate("--duration", "30").output
    blind = "--duration", "60", "--fault", "partition:monitor@10"
    text = simulate(*blind).output
    assert "seen by the monitor" in text and "its view differs from the truth" in text
    sensors = json.loads(simulate(*blind, "--json").stdout)["sensors"]
    assert all(sensor["seen_visits"] <= 2 < sensor["visits"] for sensor in sensors)
    assert [(sensor["seen_violations"], sensor["violations"]) for sensor in sensors] == [(1, 0)] * 3


def test_the_report_has_the_account_of_the_reading(simulate, tmp_path):
    simulate("--duration", "1", "--report", str(tmp_path / "run.html"))
    _, account = load_with_account(tmp_path / "site.yaml")
    assert account.lines
    assert all(json.dumps(line) in (tmp_path / "run.html").read_text() for line in account.lines)


def test_only_a_terminal_shows_a_progress_bar(simulate, tmp_path, monkeypatch):
    assert "Driving" not in simulate("--duration", "2").output
    screen, terminal = pty.openpty()
    with open(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        with pytest.raises(SystemExit):
            cli(["simulate", str(tmp_path / "site.yaml"), "--duration", "4"])
        print("the end", file=stream, flush=True)
        shown = b""
        while b"the end" not in shown:
            shown += os.read(screen, 4096)
    os.close(screen)
    assert b"Driving" in shown and b" 50%" in shown and b"100%" in shown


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
