"""What commit 521cfed stored in simulated runs, and the keys that came after it. Never edit the samples.

In each folder the orders and the ground were saved while every join was under way. `poses.json` is no file of
the product: it says where the vehicles were then.
"""

import json
import math
from pathlib import Path

import pytest

from mc_planner import load_plan, load_scenario, save_plan, verify
from mc_planner.control.sensing.fleet import Fleet
from mc_planner.control.sensing.pose import Pose
from mc_planner.control.sensing.report import State
from mc_planner.control.sensing.reservation import read_message, write_message
from mc_planner.cores.core import ReservationSnapshot
from mc_planner.io.stored import state
from mc_planner.io.stored.orders_json import orders_from_json, orders_to_json
from mc_planner.io.stored.visit_log import append_visits, load_visits
from mc_planner.model import InputError, Orders
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.sim.loop import Simulation
from mc_planner.verifier.joins import join_problems

SAMPLES = Path(__file__).parents[1] / "samples"
OLD = SAMPLES / "commit-521cfed"
WITH_KNOTS = SAMPLES / "orders-2-knots.json"
EACH_SITE = pytest.mark.parametrize("folder", [OLD / "eight", OLD / "docks"], ids=["eight", "docks"])


def json_lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@EACH_SITE
@pytest.mark.parametrize(
    ("name", "load", "save"),
    [
        ("plan.json", load_plan, lambda path, plan: save_plan(plan, path)),
        ("orders.json", state.load_orders, state.save_orders),
        ("ground.json", state.load_reservations, state.save_reservations),
        ("history.json", state.load_history, state.save_history),
    ],
)
def test_what_521cfed_stored_opens_whole(tmp_path, folder, name, load, save):
    save(tmp_path / name, load(folder / name))
    assert (
        json.loads((tmp_path / name).read_text()).items() >= json.loads((folder / name).read_text()).items()
    )


@EACH_SITE
def test_its_log_of_visits_opens_whole(tmp_path, folder):
    append_visits(tmp_path / "visits.jsonl", load_visits(folder / "visits.jsonl"))
    assert json_lines(tmp_path / "visits.jsonl") == json_lines(folder / "visits.jsonl") != []


@EACH_SITE
def test_its_plan_is_still_valid_and_its_orders_are_for_the_same_scenario(folder):
    site = load_scenario(folder / "site.yaml")
    assert verify(site, load_plan(folder / "plan.json")).valid
    assert state.load_orders(folder / "orders.json").scenario.same_as(site)


@pytest.mark.parametrize(
    ("path", "site", "lacks"),
    [
        (OLD / "eight" / "ground.json", "eight", [0.0, 0.0, None]),
        (OLD / "docks" / "ground.json", "docks", [0.0, 0.0, None]),
        (SAMPLES / "reservations-1.json", "docks", []),
    ],
)
def test_saved_reservations_are_read_field_by_field_and_held_again(path, site, lacks):
    time, text = state.load_reservations(path)
    saved = json.loads(text)["claims"]
    assert json.loads(write_message(read_message(text)))["claims"] == {
        name: fields + lacks for name, fields in saved.items()
    }
    table = Fleet(load_scenario(OLD / site / "site.yaml"), Tuning()).reservations
    table.restore(text)
    spans = {name: fields[1] for name, fields in saved.items() if fields[1]}
    assert len(spans) >= 2
    for name, (low, high) in spans.items():
        held = table.held(name, time + 5)
        assert held.span[0] < low and high < held.span[1]
        assert [held.margin, held.width] == (saved[name] + lacks)[-3:-1]


@pytest.mark.parametrize("field", [-3, -2], ids=["margin", "width"])
@pytest.mark.parametrize("bad", [math.nan, math.inf, "wide", None])
def test_a_reservation_with_a_bad_margin_or_width_is_not_believed(field, bad):
    values = json.loads(state.load_reservations(SAMPLES / "reservations-1.json")[1])
    values["claims"]["ann"][field] = bad
    assert read_message(json.dumps(values)) is None


@pytest.mark.parametrize("bad", [[1, 2], [1, 2, 3, 4], [1, math.nan, 1], [1, 2, None], "xyz", 3])
def test_a_reservation_with_a_bad_disc_is_not_believed(bad):
    values = json.loads(state.load_reservations(SAMPLES / "reservations-1.json")[1])
    assert read_message(json.dumps(values)).reservations["cy"].beside.radius > 0
    values["claims"]["cy"][-1] = bad
    assert read_message(json.dumps(values)) is None


@pytest.mark.slow
@EACH_SITE
@pytest.mark.parametrize("drive", [True, False], ids=["planner drives", "followers drive"])
def test_orders_of_521cfed_still_drive_after_a_restart(folder, drive):
    site = load_scenario(folder / "site.yaml")
    orders = state.load_orders(folder / "orders.json")
    then = json.loads((folder / "poses.json").read_text())
    assert all(join.time > then["time"] and not join.knots for join in orders.joins.values())

    away = Fault("crash", "planner", 0, then["time"])
    run = Simulation(
        site, load_plan(folder / "plan.json"), faults=[away], starts=then["poses"], drive=drive, work=0
    )
    run.advance(then["time"] - 1)
    reservations = ReservationSnapshot(*state.load_reservations(folder / "ground.json"))
    run.hosts._saved.update({Orders: orders, ReservationSnapshot: reservations})
    run.advance(then["time"] + 0.2)
    assert run.planner.orders.joins == orders.joins

    outcome = run.run(120)
    on_route = {State.FOLLOWING, State.DOCKING, State.DOCKED, State.UNDOCKING}
    assert {run.followers[name].report.state for name in orders.joins} <= on_route
    assert outcome.joined is not None and not outcome.deadlocked and not outcome.overlaps
    assert outcome.least_distance >= site.vehicles.ground_clearance
    assert outcome.history.visits.min() >= 1 and not any(outcome.history.overdue)
    assert outcome.replans == 0


def test_orders_with_knots_open_whole_and_their_joins_are_still_sound():
    stored = json.loads(WITH_KNOTS.read_text())
    orders = state.load_orders(WITH_KNOTS)
    assert json.loads(orders_to_json(orders)) | {"plan_digest": ""} == stored
    joins = orders.joins.values()
    assert all(join.knots for join in joins)
    assert any(join.docked for join in joins) and any(join.beside for join in joins)
    assert list(join_problems(orders.scenario, orders, orders.start)) == []


def with_a_join(**keys):
    document = json.loads(WITH_KNOTS.read_text())
    document["joins"]["ann"] |= {"knots": [[0, 1, 0], [10, 1, 0]], "docked": [], "beside": 0} | keys
    return json.dumps(document)


def stay(start, end, dock="home"):
    return {"start": start, "end": end, "dock": dock}


def test_the_times_of_a_join_may_lie_at_its_very_ends():
    join = orders_from_json(with_a_join(docked=[stay(0, 4), stay(4, 10)], beside=10)).joins["ann"]
    assert (join.docked, join.beside) == (((0, 4, "home"), (4, 10, "home")), 10)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"knots": "none"}, ".knots: expected a list"),
        ({"knots": [[0, 1], [2, 1]]}, ".knots[0]: expected 3 numbers"),
        ({"knots": [[0, 1, 0], [2, math.nan, 0]]}, ".knots[1][1]: expected a finite number"),
        ({"knots": [[0, 1, 0]]}, ".knots: the knots' times must rise from 0"),
        ({"knots": [[1, 1, 0], [2, 1, 0]]}, ".knots: the knots' times must rise from 0"),
        ({"knots": [[0, 1, 0], [3, 1, 0], [2, 1, 0]]}, ".knots: the knots' times must rise from 0"),
        ({"time": None}, ": a join with knots needs the 'time'"),
        ({"beside": -1}, ".beside: expected a time from 0 to the last knot's, 10; found -1"),
        ({"beside": 11}, ".beside: expected a time from 0 to the last knot's, 10; found 11"),
        ({"beside": math.nan}, ".beside: expected a finite number"),
        ({"beside": True}, ".beside: expected a finite number"),
        (
            {"beside": 2, "knots": None},
            ".beside: it is in the time of the join's 'knots', and there are none",
        ),
        ({"docked": [stay(0, 2)], "knots": []}, ".docked[0].end: it is in the time of the join's 'knots'"),
        ({"docked": stay(0, 2)}, ".docked: expected a list"),
        ({"docked": [[0, 2, "home"]]}, ".docked[0]: expected an object"),
        ({"docked": [{"start": 0, "end": 2}]}, ".docked[0]: 'dock' is missing"),
        ({"docked": [stay(0, 2, 7)]}, ".docked[0].dock: expected text"),
        ({"docked": [stay(-1, 2)]}, ".docked[0].start: expected a time from 0"),
        ({"docked": [stay(3, 2)]}, ".docked[0].end: expected a time from 3"),
        ({"docked": [stay(3, 11)]}, ".docked[0].end: expected a time from 3 to the last knot's, 10"),
        ({"docked": [stay(3, math.nan)]}, ".docked[0].end: expected a finite number"),
        ({"docked": [stay(0, 5), stay(4, 8)]}, ".docked[1].start: expected a time from 5"),
    ],
)
def test_a_bad_value_in_a_join_is_refused_by_place_and_cause(keys, words):
    with pytest.raises(InputError) as refusal:
        orders_from_json(with_a_join(**keys))
    assert str(refusal.value).startswith(f"joins.ann{words}")


def test_a_join_for_a_vehicle_that_no_route_names_is_refused():
    document = json.loads(WITH_KNOTS.read_text())
    name = document["routes"][0]["vehicles"][0].pop("name")
    with pytest.raises(InputError, match=f"joins.{name}: no route names this vehicle"):
        orders_from_json(json.dumps(document))


@pytest.mark.parametrize("outage", [0.3, 5])
def test_saved_reservations_refuse_a_far_pose_however_short_the_outage(outage):
    time, text = state.load_reservations(SAMPLES / "reservations-1.json")
    table = Fleet(load_scenario(OLD / "docks" / "site.yaml"), Tuning()).reservations
    table.restore(text)
    name = next(name for name, request in table.requests.items() if request.span and not request.dock)
    assert not table.admits(name, Pose(time + outage, 1e4, 1e4, 0.0))
