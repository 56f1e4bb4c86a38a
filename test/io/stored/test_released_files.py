"""Files that earlier releases wrote in real runs. Never edit them."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from mc_planner import load_plan, load_scenario, save_plan, solve, verify
from mc_planner.cli.main import cli
from mc_planner.io.stored import state

SAVED = Path(__file__).parents[1] / "samples" / "release-0.1.0"


def holds_all_of(new, old):
    """Whether every value of the old JSON stands in the new, in the same place."""
    if isinstance(old, dict):
        return all(key in new and holds_all_of(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds_all_of, new, old))
    return new == old


@pytest.mark.parametrize(
    ("name", "load", "save"),
    [
        ("plan.json", load_plan, lambda path, plan: save_plan(plan, path)),
        ("orders.json", state.load_orders, state.save_orders),
        ("history.json", state.load_history, state.save_history),
    ],
)
def test_it_opens_whole(tmp_path, name, load, save):
    save(tmp_path / name, load(SAVED / name))
    assert holds_all_of(json.loads((tmp_path / name).read_text()), json.loads((SAVED / name).read_text()))


def test_the_plan_is_still_valid_with_the_gaps_that_it_states():
    plan = load_plan(SAVED / "plan.json")
    verdict = verify(load_scenario(SAVED / "scenario.yaml"), plan)
    assert verdict.valid
    assert verdict.gaps == pytest.approx(plan.gaps)


def test_the_orders_are_for_the_same_scenario_so_a_restart_goes_on_with_them():
    orders = state.load_orders(SAVED / "orders.json")
    assert orders.scenario.same_as(load_scenario(SAVED / "scenario.yaml"))
    assert orders.lost == tuple(orders.blocks) == ("ann",)


def test_a_plan_with_docks_opens_whole_and_stays_valid(tmp_path):
    sample = SAVED.parent / "plan-2.json"
    plan = load_plan(sample)
    save_plan(plan, tmp_path / "plan.json")
    assert holds_all_of(json.loads((tmp_path / "plan.json").read_text()), json.loads(sample.read_text()))
    assert verify(load_scenario(SAVED.parent / "scenario-1-docks.yaml"), plan).valid


@pytest.mark.parametrize(("name", "version"), [("scenario-1.yaml", 1), ("scenario-1-docks.yaml", 2)])
def test_only_a_plan_with_docks_is_too_new_for_the_first_release(tmp_path, name, version):
    save_plan(solve(load_scenario(SAVED.parent / name), work=0), tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["format"] == version


SECOND = SAVED.with_name("release-0.2.0")


@pytest.mark.parametrize(
    ("pattern", "load", "save"),
    [
        ("*.orders.json", state.load_orders, state.save_orders),
        ("*.ground.json", state.load_reservations, state.save_reservations),
        ("*.history.json", state.load_history, state.save_history),
        ("../operator-1.json", state.load_operator_state, state.save_operator_state),
    ],
)
def test_the_state_of_later_releases_opens_whole(tmp_path, pattern, load, save):
    (sample,) = SECOND.glob(pattern)
    save(tmp_path / "state.json", load(sample))
    assert holds_all_of(json.loads((tmp_path / "state.json").read_text()), json.loads(sample.read_text()))


def test_the_report_finds_orders_that_the_second_release_saved_under_another_key(tmp_path):
    result = CliRunner().invoke(cli, ["report", str(SECOND), "-o", str(tmp_path / "run.html")])
    (log,) = SECOND.glob("*.visits.jsonl")
    assert f"{len(log.read_text().splitlines())} visits in " in result.output
