"""A pause and a withdrawal in the planner's core, through edits and every kind of start."""

import pytest
from builders import line
from driving import ROBOT, simulation

from mc_planner import solve
from mc_planner.control.sensing.pose import STOP, Pose
from mc_planner.cores.core import Drive, FirstPlanWanted, Job, ReservationSnapshot
from mc_planner.cores.planner import PlannerCore
from mc_planner.cores.restart import Restart
from mc_planner.dispatch.assignments import with_limits
from mc_planner.model import Orders
from mc_planner.model.orders import OperatorState
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault

SITE = line(14, [1, 4, 10, 13], 20, names=("ann", "bo"), **ROBOT)


def restarted(restart, since, places):
    """A new planner after 20 s with vehicles that stand at `places`, and all that it has sent."""
    planner = PlannerCore(SITE, Tuning(start_timeout=2.0), work=0)
    planner.start(restart)
    sent = []
    for tick in range(400):
        now = since + tick / 20
        for value in planner.take_outbox():
            sent.append(value)
            if isinstance(value, FirstPlanWanted):
                planner.begin(solve(SITE, time_limit=None, work=0))
            elif isinstance(value, Job):
                planner.deliver(now, value, value.work())
        for name, x in places.items():
            planner.observe(name, Pose(now, x, 0.0, 0.0))
        planner.step(now)
    return planner, sent


@pytest.mark.parametrize("paused", [True, False])
@pytest.mark.parametrize("start", ["same plan", "new plan", "no orders", "clock set back"])
def test_they_hold_from_the_first_message_though_the_saved_orders_know_of_neither(start, paused):
    run = simulation(SITE)
    run.advance(5)
    saved = None if start == "no orders" else run.planner.orders.later(100)
    restart = Restart(saved, None, OperatorState(paused, ("bo",)), has_new_plan=start == "new plan")
    planner, sent = restarted(restart, 10 if start == "clock set back" else 110, {"ann": 2.0, "bo": 12.0})

    assert planner.orders.revision
    assert {(each.paused, each.withdrawn) for each in sent if isinstance(each, Orders)} == {(paused, ("bo",))}
    moved = {each.vehicle for each in sent if isinstance(each, Drive) and each.command != STOP}
    assert moved == (set() if paused else {"ann"})


def test_under_a_new_plan_a_withdrawn_vehicle_that_is_switched_off_still_blocks_the_track():
    run = simulation(SITE, Fault("withdrawal", "bo", 5), Fault("lost-poses", "bo", 12))
    run.advance(20)
    reservations = ReservationSnapshot(run.now, run.fleet.snapshot(run.now))
    restart = Restart(run.planner.orders, reservations, run.planner.operator, has_new_plan=True)
    planner, _ = restarted(restart, 500, {"ann": 2.0})
    low, high = planner.orders.blocks["bo"]
    assert low < run.vehicles["bo"].x < high and "s3" in planner.orders.unreachable


def test_a_withdrawal_holds_while_an_edit_leaves_the_name_out_and_when_the_next_has_it_again():
    run = simulation(SITE, Fault("withdrawal", "bo", 3))
    for until, names in ((10, ("ann",)), (20, ("ann", "bo"))):
        run.advance(until)
        assert run.planner.replan(with_limits(SITE, names=names), None).success
    driven = run.vehicles["bo"].distance
    run.advance(40)
    assert run.planner.orders.withdrawn == ("bo",) and run.vehicles["bo"].distance - driven < 0.01
    run.planner.withdraw("bo", False)
    run.advance(50)
    assert run.vehicles["bo"].distance - driven > 1
