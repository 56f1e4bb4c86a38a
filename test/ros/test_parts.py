"""The parts of the nodes that need no traffic."""

import math
import time
from functools import partial
from types import SimpleNamespace

import pytest
from builders import line
from rclpy.logging import get_logger
from rich.console import Console

from mc_planner import solve
from mc_planner.cli.live import tables
from mc_planner.io.stored.plan_json import plan_to_json
from mc_planner.io.stored.state import load_history, save_history
from mc_planner.model import History, InputError, Track
from mc_planner.ros.nodes.watcher import Row
from mc_planner.ros.runtime.first_plan import first_plan, slack_warning
from mc_planner.ros.runtime.pace import ANSWER_TIMEOUT, Pace
from mc_planner.ros.runtime.store import SiteSettings, Store
from mc_planner.ros.runtime.worker import Worker

HISTORY = History(
    time=9, ids=["a"], last_visits=[7], worst_gaps=[1], visits=[2], violations=[0], overdue=[False]
)
TRACK = Track.line(10)


def store(scenario="a/site.yaml", state_dir="auto", namespace="/", simulated=False):
    node = SimpleNamespace(
        get_logger=partial(get_logger, "test"), get_namespace=lambda: namespace, simulated=simulated
    )
    return Store(node, SiteSettings(scenario, state_dir))


def saved(**options):
    kept = store(**options)
    kept.save(kept.site_path(TRACK, "history.json"), partial(save_history, history=HISTORY))
    kept.close()
    return kept


def loaded(track=TRACK, **options):
    kept = store(**options)
    return kept.load(kept.site_path(track, "history.json"), "history", load_history)


def test_state_is_kept_by_default_and_only_for_the_same_fleet(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    monkeypatch.setenv("ROS_DOMAIN_ID", "20")
    saved(simulated=True)
    saved(state_dir="none")
    assert not list(tmp_path.glob("mc_planner/*"))
    saved()
    assert loaded().last_visits == [7]
    assert loaded(Track.line(11)) is None
    for other in ({"scenario": "b/site.yaml"}, {"namespace": "/b"}, {"simulated": True}):
        assert loaded(state_dir=str(tmp_path / "mc_planner"), **other) is None
    monkeypatch.setenv("ROS_DOMAIN_ID", "21")
    assert loaded() is None


def test_a_damaged_or_unwritable_state_file_stops_nothing(tmp_path):
    saved(state_dir=str(tmp_path))
    (path,) = tmp_path.iterdir()
    path.write_text("{")
    assert loaded(state_dir=str(tmp_path)) is None
    assert "cannot make its folder" in saved(state_dir=str(path / "below")).problem


def test_a_write_that_failed_is_tried_again_at_the_end(tmp_path):
    folder = tmp_path / "state"
    folder.write_text("a file in the folder's place")
    kept = store(state_dir=str(folder))
    first_try = kept.save(kept.site_path(TRACK, "history.json"), partial(save_history, history=HISTORY))
    assert "cannot make its folder" in first_try.result()
    folder.unlink()
    kept.close()
    assert not kept.problem and loaded(state_dir=str(folder)).last_visits == [7]


def test_the_worker_returns_results_and_errors_and_outlives_its_process():
    worker = Worker()

    def outcomes(*jobs):
        done = []
        for job in jobs:
            worker.submit(job, done.append)
        while worker.busy:
            worker.collect()
            time.sleep(0.01)
        return done

    try:
        printed, refused = outcomes(partial(print, "not on the pipe"), partial(Track.line, -1))
        assert printed.result() is None and isinstance(refused.exception(), InputError)
        dying, queued = outcomes(partial(exec, "import os, time; time.sleep(0.5); os._exit(3)"), list)
        assert "status 3" in str(dying.exception()) and isinstance(queued.exception(), ChildProcessError)
        assert outcomes(partial(pow, 2, 5))[0].result() == 32
    finally:
        worker.close()


def test_the_clock_waits_for_commands_and_for_the_monitor_but_not_for_ever():
    pace = Pace(math.inf, 0.05)
    pace.expect(["a"])
    pace.stepped(10.0, 100.0)
    pace.stepped(10.05, 100.0)
    assert pace.wait(10.05, 100.0) == pytest.approx(0.05), "real time while nothing answers"
    pace.monitor_time = 10.0
    pace.answered("a", 10.05)
    pace.stepped(10.1, 101.0)
    assert pace.wait(10.1, 101.0) == pytest.approx(ANSWER_TIMEOUT)
    pace.answered("a", 10.1)
    assert pace.wait(10.1, 101.0) <= 0
    pace.answered("a", 11.5)
    assert pace.wait(11.5, 101.0) == pytest.approx(ANSWER_TIMEOUT), "the monitor is behind"
    pace.monitor_time, pace.planner_time = 11.0, 10.0
    assert pace.wait(11.5, 101.0) == pytest.approx(ANSWER_TIMEOUT), "the planner is behind"
    pace.planner_time, pace.solving = 11.0, True
    for _ in range(11):
        pace.stepped(11.5, 101.0)
    assert pace.wait(11.5, 101.0) == pytest.approx(0.5), "real time while the planner solves"


@pytest.mark.parametrize(
    ("spoken", "unheard", "hurries"),
    [("a", "a", False), ("a", "", True), ("", "a", True), ("ab", "b", True)],
    ids=["unheard", "heard", "a robot that is off", "a robot that is withdrawn"],
)
def test_the_clock_runs_in_real_time_while_a_node_has_yet_to_hear_a_robot(spoken, unheard, hurries):
    pace = Pace(math.inf, 0.05)
    pace.expect(["a"])
    pace.monitor_time = 10.0
    pace.answered("a", 10.0)
    for name in spoken:
        pace.spoke(name)
    pace.note_unheard("the monitor", {"a"})
    pace.note_unheard("the monitor", set(unheard))
    for _ in range(3):
        pace.stepped(10.0, 100.0)
    assert (pace.wait(10.0, 100.0) <= 0) == hurries


@pytest.mark.parametrize(
    ("period", "options", "advice"),
    [
        (8, {}, "margin: 0.1"),
        (8.3, {}, "margin: 0.1"),
        (9, {}, None),
        (4, {"names": ["a"]}, "takes 2 vehicles"),
    ],
)
def test_a_plan_with_too_little_slack_is_warned_of(period, options, advice):
    site = line(4, [0, 4], period, **options)
    warning = slack_warning(solve(site, work=0, time_limit=None), site.margin)
    assert advice in warning if advice else not warning


def test_a_plan_from_a_file_is_verified_before_it_is_driven(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("".join(plan_to_json(solve(line(4, [0, 4], 9), work=0, time_limit=None))))
    assert first_plan(line(4, [0, 2, 4], 16), str(path), 1).gaps == pytest.approx([8, 4, 8])
    with pytest.raises(InputError, match="cannot be driven"):
        first_plan(line(4, [0, 4], 9, max_speed=0.5), str(path), 1)
    with pytest.raises(InputError, match="mc0"):
        first_plan(line(4, [0, 4], 9, names=["other"]), str(path), 1)


@pytest.mark.parametrize(
    ("sensor", "heading"),
    [
        (Row("a", 0, "on time", {}), "plan 1: every sensor is planned on time"),
        (Row("a", 2, "overdue", {}), "1 sensor overdue  plan 1: overdue: a"),
    ],
)
def test_a_single_table_is_headed_by_what_is_so(sensor, heading):
    fleet = Row("fleet", sensor.level, heading.partition("plan 1: ")[2], {"revision": "1"})
    heard = SimpleNamespace(sensors=[sensor], vehicles=[], fleet=fleet, silent=[], elapsed=0.0)
    console = Console(width=100)
    with console.capture() as screen:
        console.print(tables(heard, timed=False))
    assert screen.get().splitlines()[0] == heading
