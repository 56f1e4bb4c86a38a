import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from mc_planner.cli.main import cli
from mc_planner.io import load_scenario
from mc_planner.io.scenario.examples import examples

FAULTS = Path(__file__).parents[1] / "faults/files"
LINE = (
    "<Placemark><name>to {0}</name>"
    "<LineString><coordinates>8.5,47.4 8.5,{0}</coordinates></LineString></Placemark>"
)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words):
    return CliRunner().invoke(cli, words, catch_exceptions=False)


def test_the_template_plans_as_it_is_and_with_every_limit_turned_on():
    assert run("init").exit_code == 0
    assert run("plan", "scenario.yaml", "--work=0").exit_code == 0
    Path("all.yaml").write_text(re.sub(r"(?m)^  # (\w+: +[^ #])", r"  \1", Path("scenario.yaml").read_text()))
    assert load_scenario("scenario.yaml").vehicles.max_accel == 0.5
    assert load_scenario("all.yaml").vehicles.spacing == 1
    assert run("plan", "all.yaml", "--work=0").exit_code == 0


def test_nothing_is_overwritten():
    Path("scenario.yaml").write_text("mine")
    assert run("init").exit_code == 2
    assert Path("scenario.yaml").read_text() == "mine"


def test_examples():
    assert {"line", "ring"} <= examples().keys()
    for name, file in examples().items():
        assert run("init", f"{name}.yaml", "--example", name).exit_code == 0
        assert Path(f"{name}.yaml").read_text() == file.read_text()
    assert "did you mean 'ring'" in run("init", "--example", "rign").output


def test_own_files_need_no_editor():
    Path("my site: #1.kml").write_text(f"<kml>{LINE.format(47.401)}{LINE.format(47.402)}</kml>")
    Path("sensors.csv").write_bytes("Name;Latitude;Longitude\r\nTür;47,4015;8,5\r\n".encode("utf-16"))
    Path("plans").mkdir()
    command = ["init", "plans/a.yaml", "--track", "my site: #1.kml", "--sensors", "sensors.csv"]
    assert "choose with `--select`" in run(*command).output
    assert "give `--period` for all" in run(*command, "--select=1").output
    assert not Path("plans/a.yaml").exists()
    assert run(*command, "--select=1", "--period=5min", "--max-speed=1.5").exit_code == 0
    scenario = load_scenario("plans/a.yaml")
    assert (scenario.sensors.ids, scenario.sensors.periods[0], scenario.vehicles.max_speed) == (
        ["Tür"],
        300,
        1.5,
    )
    assert scenario.sensors.positions[0] == pytest.approx(166.8, abs=0.1)


def test_a_track_alone_gets_sample_sensors():
    Path("a.csv").write_text("x,y\n0,0\n30,40\n")
    assert run("init", "--track", "a.csv").exit_code == 0
    assert load_scenario("scenario.yaml").sensors.positions.tolist() == [5, 20, 35]


def test_an_option_that_would_do_nothing_is_refused():
    assert "--period needs --sensors" in run("init", "--period=5").output


def test_the_template_offers_a_battery_and_a_dock():
    run("init")
    offered = re.sub(r"(?m)^( *)# (battery:|docks:|  [\w-])", r"\1\2", Path("scenario.yaml").read_text())
    Path("docks.yaml").write_text(offered)
    scenario = load_scenario("docks.yaml")
    assert (scenario.vehicles.battery.drive_energy, scenario.docks[0].slots) == (60, 2)


def test_a_noisy_recording_gets_a_smooth_and_an_account(caplog):
    output = run("init", "--track", str(FAULTS / "18-gps-jitter/walk.gpx")).output
    assert re.search(r"(?m)^  smooth: \d", Path("scenario.yaml").read_text())
    assert "Smoothed by" in output
    assert "noisy" not in caplog.text
    assert load_scenario("scenario.yaml").track.length == pytest.approx(300, abs=2)


def test_a_network_is_cut_with_from_and_to():
    command = ["init", "--track", str(FAULTS / "33-network-from-a-to-b/network.geojson")]
    assert "give `--from` and `--to`" in run(*command).output
    output = run(*command, "--from=11.3,46.1", "--to=11.3137042, 46.1011183").output
    assert "Track: a line of 1,233.2 m" in output
