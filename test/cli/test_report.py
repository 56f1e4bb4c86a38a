"""`mc-planner report`: a real run's page, from its log."""

import json
import re
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from mc_planner.cli.main import cli
from mc_planner.io.stored import state
from mc_planner.io.stored.visit_log import append_visits
from mc_planner.model.records import Visit

ORDERS = Path(__file__).parents[1] / "io/samples/release-0.1.0/orders.json"
SENSORS = state.load_orders(ORDERS).scenario.sensors
BEGAN = 1.7e9


@pytest.fixture(autouse=True)
def _in_a_state_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ORDERS, "site.orders.json")
    visits = [Visit(name, "ann", BEGAN + 5, BEGAN + 6, 5) for name in SENSORS.ids]
    append_visits("site.visits.jsonl", visits)


def report(*arguments):
    return CliRunner().invoke(cli, ["report", *arguments, "-o", "run.html"], catch_exceptions=False)


def shown():
    return json.loads(re.search('"application/json">(.*?)</script>', Path("run.html").read_text())[1])["run"]


def test_a_run_on_time():
    result = report(".")
    assert result.exit_code == 0
    assert f"{len(SENSORS)} visits in 6 s; 0 missed deadlines" in result.output
    assert (shown()["names"], set(shown()["gaps"])) == (["ann"], {5})


def test_a_sensor_that_was_never_visited_again_is_late_too():
    gap = 2 * SENSORS.periods.max()
    append_visits("site.visits.jsonl", [Visit(SENSORS.ids[0], "bob", BEGAN + 6 + gap, BEGAN + 7 + gap, gap)])
    assert report("site.visits.jsonl").exit_code == 1
    assert shown()["violations"] == [1] * len(SENSORS)


def test_a_log_without_its_orders_is_refused():
    Path("site.orders.json").unlink()
    result = report(".")
    assert result.exit_code == 2
    assert "name the planner's orders with --orders" in result.output
