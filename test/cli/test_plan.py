import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from mc_planner.cli.main import cli

SCENARIO = """
track: {shape: line, length: 100}
sensors:
  - {id: a, position: 0, period: 10}
  - {id: "b\\e[2J", position: 4, period: 10}
  - {id: c, position: 100, period: 10}
vehicles: {max_speed: 1, names: [x, y, z]}
"""
ENVIRONMENT = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "TERM": "xterm"}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.yaml").write_text(SCENARIO)


def run(line):
    return CliRunner().invoke(cli, line.split(), catch_exceptions=False)


def test_the_summary():
    result = run("plan s.yaml --work 50")
    assert result.exit_code == 0
    assert "2 vehicles for 3 sensors on a line of 100 m: optimal" in result.output
    words = " ".join(result.output.split())
    assert "Lower bound 2: " in words
    assert "Spares z" in words
    assert "x between 0 m and 4 m 8 s" in words


def test_too_few_vehicles_name_the_late_sensors_harmlessly():
    result = run("plan s.yaml --chargers 1 --work 0")
    assert result.exit_code == 1
    assert "3 sensors would be late" in result.output
    assert "It needs 2 vehicles" in result.output
    assert "b\\x1b[2J" in result.output


def test_json_is_alone_on_standard_output():
    command = [sys.executable, "-m", "mc_planner", *["plan", "s.yaml", "--json", "--chargers=1", "--work=0"]]
    result = subprocess.run([*command, "--sizes"], capture_output=True, text=True, env=ENVIRONMENT)
    assert (result.returncode, json.loads(result.stdout)["needed"]) == (1, 2)
    assert "would be late" in result.stderr
    assert "1 20.000 3 2 0.800 0" in " ".join(result.stderr.split())


def test_outputs_and_check():
    assert run("plan s.yaml --work 0 -o p.json -o p.csv -o p.geojson --report p.html").exit_code == 0
    assert Path("p.csv").read_text().startswith("vehicle,sensor,arrive_s")
    assert json.loads(Path("p.geojson").read_text())["type"] == "FeatureCollection"
    assert Path("p.html").read_text().startswith("<!DOCTYPE html>")
    assert run("check s.yaml p.json").exit_code == 0
    plan = json.loads(Path("p.json").read_text())
    del plan["routes"][1]
    Path("p.json").write_text(json.dumps(plan))
    result = run("check s.yaml p.json")
    assert result.exit_code == 1
    assert "sensor 'c' is never visited" in result.output


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("plan absent.yaml", "absent.yaml: cannot read it"),
        ("plan s.yaml --chargers 0", "--chargers"),
        ("plan s.yaml --chargers 4", "s.yaml"),
        ("plan s.yaml --time-limit nan", "not a number"),
        ("plan s.yaml --time-limit=-1", "negative"),
        ("plan s.yaml -o s.yaml", "must end in"),
        ("plan s.yaml -o absent/p.json", "no folder"),
        ("check s.yaml s.yaml", "not valid JSON"),
    ],
)
def test_bad_input_exits_2(line, words):
    result = run(line)
    assert result.exit_code == 2
    assert words in result.output


def test_an_output_never_lands_on_an_input():
    Path("s.csv").write_text("position,period\n1,2\n")
    Path("t.yaml").write_text(
        "track: {shape: line, length: 9}\nsensors: {file: s.csv}\nvehicles: {max_speed: 1}"
    )
    assert run("plan t.yaml -o ./s.csv").exit_code == 2
    assert Path("s.csv").read_text() == "position,period\n1,2\n"


def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_so_far():
    pytest.importorskip("pysat", reason="without python-sat the search ends before it can be interrupted")
    sensors = [{"position": n * 2.37 + n * n % 3 * 0.61, "period": 3.3 + n * n % 17} for n in range(300)]
    scenario = {"track": {"shape": "line", "length": 720}, "sensors": sensors, "vehicles": {"max_speed": 1}}
    Path("hard.yaml").write_text(json.dumps(scenario))
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "mc_planner", "plan", "hard.yaml", "--time-limit=60", "--json"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=ENVIRONMENT,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job would ignore it.
    ) as process:
        os.close(terminal)
        seen = b""
        while b"Ctrl-C keeps this" not in seen:
            seen += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        Path("p.json").write_bytes(process.communicate(timeout=30)[0])
    os.close(screen)
    assert process.returncode == 0
    assert run("check hard.yaml p.json").exit_code == 0
