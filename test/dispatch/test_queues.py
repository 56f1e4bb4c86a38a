from dataclasses import replace

import pytest
from builders import ring
from driving import simulation

from mc_planner.control.sensing.fleet import Fleet
from mc_planner.control.sensing.pose import Pose
from mc_planner.control.sensing.report import Report, State
from mc_planner.control.watching.monitor import Monitor
from mc_planner.dispatch.triggers.queues import Queues
from mc_planner.model.tuning import Tuning


@pytest.fixture(scope="module")
def orders():
    """Four vehicles circle in some 43 s, as one group."""
    run = simulation(ring(40, range(40), 12))
    run.advance(5)
    assert [join.group for join in run.dispatcher.orders.joins.values()] == [0] * 4
    return run.dispatcher.orders


def slowing(orders, **vehicles):
    """After 100 s in which each of `vehicles` has a delay, and waits for another for so many seconds."""
    fleet = Fleet(orders.scenario, Tuning())
    queues = Queues(fleet)
    for now in range(101):
        for name, (delay, waits) in vehicles.items():
            held_by = "another" if now <= waits else ""
            fleet.reports[name] = Report(now, orders.revision, State.FOLLOWING, delay=delay, held_by=held_by)
        queues.update(orders, now)
    (factor,) = {ease / orders.joins[name].hurry for name, ease in queues.least_eases(orders).items()}
    return factor


@pytest.mark.parametrize(
    ("vehicles", "factor"),
    [
        ({"mc0": (20, 20), "mc1": (18, 30)}, 1.25),
        ({"mc0": (20, 20), "mc1": (18, 30), "mc2": (2, 0)}, 1.25),
        ({"mc0": (20, 0), "mc1": (21, 30)}, 1),
        ({"mc0": (0.5, 100), "mc1": (0.5, 100)}, 1),
        ({"mc0": (90, 90), "mc1": (90, 90)}, 2),
    ],
    ids=["a queue", "and one a little late", "one holds up another", "close but on time", "a standstill"],
)
def test_a_group_is_slowed_by_the_time_that_all_its_latest_vehicles_wait(orders, vehicles, factor):
    assert slowing(orders, **vehicles) == pytest.approx(factor)


def test_a_deadline_that_is_missed_once_a_lap_calls_for_one_replan(orders):
    site = replace(orders.scenario, sensors=ring(40, [0], 12).sensors)
    monitor = Monitor(site, Tuning(), 0.0)
    plan = replace(orders.plan, sensors=site.sensors, gaps=orders.plan.gaps[:1])
    monitor.adopt(replace(orders, scenario=site, plan=plan))
    kinds = []
    for now in (tenths / 10 for tenths in range(3000)):
        for name, timeline in monitor.fleet.timelines.items():
            place = timeline.position(now - (3 if name == "mc0" else 0))
            monitor.observe(name, Pose(now, *site.track.xy(place), float(site.track.heading(place))))
        kinds += [event.kind for event in monitor.check(now)]
    assert kinds.count("violation") > 5
    assert kinds.count("replan") == 1
