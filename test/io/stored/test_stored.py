"""The stored formats. The files in samples/ are version 1 as released: never edit them."""

import json
import math
import os
import stat
from dataclasses import fields, replace
from pathlib import Path

import pytest
from builders import line

from mc_planner.io import load_scenario
from mc_planner.io.stored import plan_json, state
from mc_planner.io.stored.atomic import write_atomic
from mc_planner.io.stored.orders_json import orders_from_json, orders_to_json
from mc_planner.io.stored.plan_json import load_plan, plan_from_dict, plan_to_dict, plan_to_json
from mc_planner.model import InputError, Join, Orders, Routes, Vehicles
from mc_planner.model.orders import Bay
from mc_planner.solver import solve, verify

SAMPLES = Path(__file__).parents[1] / "samples"
STATE = [
    ("history-1.json", state.load_history, state.save_history),
    ("orders-1.json", state.load_orders, state.save_orders),
]


def test_scenario_version_1():
    scenario = load_scenario(SAMPLES / "scenario-1.yaml")
    assert (scenario.track.shape, scenario.track.length, scenario.track.origin) == ("ring", 12, (8.5, 47.4))
    assert scenario.sensors.ids == ["pump", "gate", "007"]
    assert scenario.sensors.positions == pytest.approx([1, 6, 9])
    assert scenario.allowed_gaps == pytest.approx([54, 45, 36])
    limits = Vehicles(max_speed=1, max_accel=0.5, charge_time=2, spacing=1, reach=0.25, names=("a", "b"))
    assert scenario.vehicles == limits


def test_plan_version_1():
    plan = load_plan(SAMPLES / "plan-1.json")
    assert (plan.names, plan.gaps.tolist(), plan.needed) == (("rover",), [8, math.inf], 2)
    assert "".join(plan_to_json(plan)) == (SAMPLES / "plan-1.json").read_text()


def test_orders_version_1():
    orders = state.load_orders(SAMPLES / "orders-1.json")
    assert orders.joins == {"rover": Join(1700000004.5, 2, -1.5, 0, 1.25)}
    assert (orders.revision, orders.start, orders.blocks) == (3, 1700000000.25, {"old": (6, 6.5)})
    assert orders.scenario.vehicles.max_accel == math.inf
    assert load_plan(SAMPLES / "orders-1.json").names == ("rover",)


def test_history_version_1():
    history = state.load_history(SAMPLES / "history-1.json")
    assert (history.ids, history.last_visits.tolist(), history.overdue) == (["a", "b"], [118.25, 0], [0, 1])


def test_every_field_of_the_orders_is_stored():
    orders = replace(state.load_orders(SAMPLES / "orders-1.json"), bays={"spare": Bay(1.0, 2.0, 3.0)})
    stored = json.loads(orders_to_json(orders))
    assert {field.name for field in fields(Orders)} - stored.keys() == {"plan", "start"}
    stored = json.loads(orders_to_json(state.load_orders(SAMPLES / "orders-2-knots.json")))
    assert {field.name for field in fields(Join)} == stored["joins"]["ann"].keys()


def test_orders_for_a_fleet_that_is_all_dead():
    orders = state.load_orders(SAMPLES / "orders-1.json")
    empty = replace(orders, plan=replace(orders.plan, routes=Routes.of([]), given_names=()), joins={})
    assert orders_from_json(orders_to_json(empty)).plan.chargers == 0


@pytest.mark.parametrize(("name", "load", "save"), STATE)
def test_state_round_trip(tmp_path, name, load, save):
    path = tmp_path / "new" / name
    assert load(path) is None
    save(path, load(SAMPLES / name))
    assert json.loads(path.read_text()).items() >= json.loads((SAMPLES / name).read_text()).items()


@pytest.mark.parametrize(("name", "load", "save"), STATE)
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data[:90], "not valid JSON"),
        (lambda data: b"\xff" + data, "decode"),
        (lambda data: data.replace(b'"format": 1', b'"format": 9'), "format 9 is newer"),
    ],
)
def test_unreadable_state_outlives_the_next_save(tmp_path, name, load, save, spoil, words):
    path, content = tmp_path / name, spoil((SAMPLES / name).read_bytes())
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{words}.*A copy is kept"):
        load(path)
    save(path, load(SAMPLES / name))
    assert [copy.read_bytes() for copy in tmp_path.glob("*.unread-*")] == [content]


def test_the_streamed_plan_is_the_plan(monkeypatch):
    monkeypatch.setattr(plan_json, "_ROWS_AT_ONCE", 2)
    scenario = line(100, [0, 1, 30, 60, 61, 90, 100], 5)
    scenario = replace(scenario, sensors=replace(scenario.sensors, ids=[*"abcdef", '}, {"id": "']))
    plan = solve(scenario, method="paper")
    assert json.loads("".join(plan_to_json(plan))) == plan_to_dict(plan)
    assert plan_to_dict(plan_from_dict(plan_to_dict(plan))) == plan_to_dict(plan)


def test_only_the_routes_are_essential():
    scenario = line(4, [0, 4], 10)
    plan = plan_from_dict({"format": 1, "routes": [{"knots": [[0, 0, 1], [4, 4, -1], [8, 0, 1]]}]}, scenario)
    assert plan.names == ("mc0",)
    assert verify(scenario, plan).gaps.tolist() == [8, 8]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[]", "not a plan"),
        ('{"format": 3}', "format 3 is newer"),
        ('{"format": 1}', "'routes' is missing"),
        ('{"format": 1, "routes": [{"knots": [[0, 0]]}]}', "routes[0].knots[0]: expected 3 numbers"),
        ('{"format": 1, "routes": [{"knots": [[0, NaN, 0]]}]}', "knots[0][1]: expected a finite number"),
        (
            '{"format": 1, "routes": [{"period": 2, "knots": [[0, 0, 0], [1, 0, 0]]}]}',
            "last knot is at time 1",
        ),
    ],
)
def test_bad_plans_name_the_place(tmp_path, text, words):
    (tmp_path / "p.json").write_text(text)
    with pytest.raises(InputError) as caught:
        load_plan(tmp_path / "p.json", line(4, [0], 10))
    assert "p.json" in str(caught.value)
    assert words in str(caught.value)


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    def pieces():
        yield "half"
        raise KeyboardInterrupt

    write_atomic(tmp_path / "a", "old")
    with pytest.raises(KeyboardInterrupt):
        write_atomic(tmp_path / "a", pieces())
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_a_write_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "a", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_atomic(link, "new")
    assert (link.is_symlink(), target.read_text(), stat.S_IMODE(target.stat().st_mode)) == (
        True,
        "new",
        0o600,
    )


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_atomic(tmp_path / "pipe", "text")
        assert reader.read() == "text"
