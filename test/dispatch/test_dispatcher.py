import pickle
from dataclasses import replace

import numpy as np
import pytest
from builders import line, ring
from driving import ROBOT, events, on_time_since, position, simulation

from mc_planner import solve, verify
from mc_planner.control.sensing.fleet import Fleet
from mc_planner.control.sensing.pose import Pose
from mc_planner.dispatch.dispatcher import Dispatcher
from mc_planner.dispatch.in_force import ScenarioInForce
from mc_planner.dispatch.joining.easing import ease
from mc_planner.model import default_names
from mc_planner.model.tuning import Tuning
from mc_planner.sim.faults import Fault
from mc_planner.verifier.visits import extent


def zones(fleet=3, **limits):
    """Three zones of 6 m, far apart."""
    return line(46, [0, 6, 20, 26, 40, 46], 20, margin=0.1, names=default_names(fleet), **limits)


def convoy(fleet=3, period=15, **limits):
    return ring(36, np.arange(0, 36, 2), period, margin=0.1, names=default_names(fleet), **limits)


def extents(run):
    return {name: extent(route) for name, route, _ in run.dispatcher.orders.plan.vehicles()}


def standing(site, places):
    """A dispatcher for vehicles that stand still, and a way to let time pass for it."""
    fleet = Fleet(site, Tuning())
    dispatcher = Dispatcher(ScenarioInForce(site), fleet, solve(site, work=0, time_limit=None), work=0)

    def wait(start, end):
        for now in np.arange(start, end, 0.11):
            for name, place in places.items():
                fleet.observe(name, Pose(now, *site.track.xy(place), float(site.track.heading(place))))
            while job := dispatcher.poll(now):
                dispatcher.deliver(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(job))())))
        return dispatcher.orders

    return dispatcher, wait


def test_routes_go_to_vehicles_by_where_they_stand():
    _, wait = standing(zones(4), {"mc0": 43, "mc1": 33, "mc2": 2, "mc3": 22})
    orders = wait(0, 1)
    assert {name: extent(route)[0] for name, route, _ in orders.plan.vehicles()} == {
        "mc2": 0,
        "mc3": 20,
        "mc0": 40,
    }
    assert verify(orders.scenario, orders.plan).valid


def test_the_plan_is_out_before_any_vehicle_and_latecomers_are_taken_in():
    places = {}
    _, wait = standing(zones(), places)
    orders = wait(0, 20)
    assert (orders.revision, orders.plan.chargers, orders.joins) == (0, 3, {})
    places["mc0"] = 3
    assert wait(20, 24).revision == 0
    orders = wait(24, 27)
    assert (orders.plan.chargers, orders.missing) == (1, 2)
    places.update(mc1=20, mc2=40)
    orders = wait(27, 30)
    assert (orders.revision, orders.plan.chargers, orders.missing) == (2, 3, 0)


@pytest.mark.parametrize("urgent", ["s0", "s1"])
def test_the_most_urgent_sensor_is_served_first(urgent):
    dispatcher, wait = standing(line(10, [0, 10], 30), {"mc0": 5})
    dispatcher.hear_history(lambda: {"s0": 99, "s1": 99, urgent: 76})
    orders = wait(100, 101)
    ((_, route, phase),) = orders.plan.vehicles()
    first = route.position(orders.joins["mc0"].time - orders.start + phase + np.arange(0, 6, 0.1))
    assert abs(first - {"s0": 0, "s1": 10}[urgent]).min() < 0.5


def test_saved_orders_are_taken_up_unchanged_by_vehicles_that_have_kept_going():
    outcome = simulation(zones(), Fault("crash", "planner", 10, 8), drive=False).run(30)
    assert (outcome.replans, outcome.history.violations.sum()) == (0, 0)


def test_a_failed_job_leaves_the_orders_in_force_and_is_tried_again():
    dispatcher, wait = standing(zones(), {"mc0": 1, "mc1": 21, "mc2": 41})
    before = wait(0, 1)
    dispatcher.request("asked")
    assert dispatcher.poll(1.2) is not None
    dispatcher.fail(1.2)
    assert wait(1.3, 10) is before
    assert wait(10, 13).revision == 2


def test_a_request_with_nothing_changed_moves_no_vehicle():
    run = simulation(convoy())
    run.run(20)
    before = run.dispatcher.orders
    for _ in range(5):
        run.dispatcher.request("asked")
    assert run.run(25).replans == 1
    assert run.dispatcher.orders.joins == before.joins


def test_a_short_hold_up_is_made_up_from_slack():
    run = simulation(convoy(period=17), Fault("hold-up", "mc1", 20, 1.5))
    outcome = run.run(60)
    assert (outcome.replans, outcome.history.violations.sum()) == (0, 0)
    assert run.followers["mc1"].report.delay < 0.1


@pytest.mark.slow
def test_a_long_hold_up_gets_one_replan():
    outcome = simulation(convoy(), Fault("hold-up", "mc1", 20, 7)).run(120)
    assert outcome.replans == 1
    assert on_time_since(outcome, outcome.joined + 15)


def test_a_spare_takes_a_dead_vehicles_place_and_the_others_are_left_alone():
    run = simulation(zones(4), Fault("death", "mc0", 20))
    run.run(19)
    before = run.dispatcher.orders.joins
    outcome = run.run(120)
    after = run.dispatcher.orders.joins
    assert extents(run)["mc3"] == (0, 6)
    assert (after["mc1"], after["mc2"]) == (before["mc1"], before["mc2"])
    assert outcome.replans == 1
    assert on_time_since(outcome, outcome.joined + 20)


def test_too_few_vehicles_get_the_least_stretch_and_no_storm_and_one_that_returns_is_taken_back():
    run = simulation(convoy(), Fault("death", "mc0", 20, 100))
    outcome = run.run(119)
    assert (outcome.replans, outcome.missing) == (1, 1)
    assert run.dispatcher.orders.stretch == pytest.approx(18 / 15, rel=0.03)
    outcome = run.run(200)
    assert (outcome.replans, outcome.missing) == (2, 0)
    assert on_time_since(outcome, outcome.joined + 15)


def test_with_every_vehicle_dead_it_says_how_many_are_missing():
    outcome = simulation(line(6, [0, 6], 20), Fault("death", "mc0", 5)).run(40)
    assert (outcome.replans, outcome.missing, outcome.unreachable) == (1, 1, ("s0", "s1"))


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, {"max_accel": 1.0, "spacing": 1.0}], ids=["passing", "spacing"])
def test_a_slow_vehicle_is_planned_at_the_speed_it_shows_until_it_recovers(limits):
    site = line(24, np.arange(25), 40, margin=0.1, **limits)
    run = simulation(site, Fault("slowdown", "mc0", 10, 190, 0.6))
    outcome = run.run(199)
    assert run.dispatcher.orders.speeds["mc0"] == pytest.approx(0.6, abs=0.03)
    assert np.ptp(extents(run)["mc0"]) < 0.7 * np.ptp(extents(run)["mc1"])
    assert outcome.replans == 1
    assert on_time_since(outcome, outcome.joined + 40)
    assert run.run(300).replans == 2
    assert run.dispatcher.orders.speeds == {}


def test_a_vehicle_that_does_not_move_is_dropped_and_taken_back_when_it_does():
    run = simulation(convoy(period=22), Fault("hold-up", "mc0", 20, 40))
    run.run(50)
    assert run.dispatcher.orders.lost == ("mc0",)
    outcome = run.run(100)
    assert (run.dispatcher.orders.lost, outcome.replans) == ((), 2)


@pytest.mark.slow
def test_with_spacing_a_dead_vehicle_turns_a_ring_into_a_line():
    site = convoy(4, period=35, max_accel=1.0, spacing=1.5)
    run = simulation(site, Fault("death", "mc0", 20))
    outcome = run.run(200)
    near = site.track.distance(site.sensors.positions, position(run, "mc0"))
    assert {f"s{i}" for i in np.flatnonzero(near < 1.5)} <= set(outcome.unreachable)
    assert set(outcome.unreachable) <= {f"s{i}" for i in np.flatnonzero(near < 2.8)}
    assert not any(route.circles for route in run.dispatcher.orders.plan.routes)
    assert outcome.least_spacing >= 1.5
    assert outcome.missing == 0
    assert on_time_since(outcome, outcome.joined + 35)


def test_with_spacing_sensors_behind_a_dead_vehicle_are_unreachable():
    site = line(30, [0, 8, 20, 30], 30, margin=0.1, **ROBOT)
    outcome = simulation(site, Fault("death", "mc0", 6)).run(100)
    assert (outcome.unreachable, outcome.replans) == (("s0",), 1)


def test_a_spare_beside_the_dead_vehicle_drives_round_it():
    site = line(20, [0, 10.3, 20], 60, margin=0.1, names=["mc0", "mc1"], **ROBOT)
    run = simulation(site, Fault("death", "mc0", 0.2), starts={"mc0": (9.5, 0, 0), "mc1": (10, 1.5, 0)})
    outcome = run.run(80)
    assert outcome.unreachable == ("s0", "s1")
    assert outcome.history.visits[2] > 0
    assert outcome.least_spacing >= 1


def test_with_spacing_a_surplus_vehicle_on_the_track_is_kept_out_of_the_way():
    site = line(20, [0, 6], 30, margin=0.1, names=default_names(3), **ROBOT)
    outcome = simulation(site, starts={f"mc{i}": (1 + 2 * i, 0, 0) for i in range(3)}).run(80)
    assert outcome.least_spacing >= 1
    assert (outcome.history.violations.sum(), outcome.replans, outcome.unreachable) == (0, 0, ())


def test_an_edited_scenario_is_taken_up_and_history_is_kept():
    run = simulation(zones(4))
    run.run(30)
    visits = run.monitor.log.visits.copy()
    run.dispatcher.request("edited", line(46, [0, 6, 20, 26, 40, 46, 33], [20] * 6 + [5], margin=0.1))
    run.run(60)
    assert sorted(extents(run).values()) == [(0, 6), (20, 26), (33, 33), (40, 46)]
    assert all(run.monitor.log.visits > [*visits, 0])


def test_a_new_track_stops_the_fleet_until_it_has_routes_on_it():
    run = simulation(line(10, [0, 10], 30))
    run.run(10)
    run.dispatcher.request("edited", line(14, [2, 14], 30))
    assert run.dispatcher.orders.joins == {}
    run.run(60)
    assert extents(run) == {"mc0": (2, 14)}
    assert all(run.monitor.log.visits >= 1)


def test_a_battery_that_drains_fast_tightens_its_period_once():
    site = zones(4)
    site = replace(site, sensors=replace(site.sensors, reserves=[0.2] * 6))
    run = simulation(site)
    for second in range(10, 40):
        run.dispatcher.battery("s0", second, 1 - second % 5 / 10)
        run.dispatcher.battery("s1", second, 1 - second / 100)
        run.dispatcher.battery("nobody", second, 0.5)
        outcome = run.run(second)
    assert list(run.monitor.log.scenario.sensors.periods[:2]) == pytest.approx([8, 20])
    assert run.dispatcher.orders.plan.gaps[0] <= 8
    assert len(events(outcome, "replan")) == 1


@pytest.mark.parametrize(
    ("stretch", "margin", "factor"),
    [
        (0.5, 0.1, 1.1),
        (0.87, 0.1, 0.9 / 0.87),
        (0.9, 0.1, 1.02),
        (0.99, 0, 1 / 0.99),
        (1, 0, 1),
        (1.5, 0, 1.02),
    ],
)
def test_easing_leaves_speed_in_hand_and_costs_no_deadline(stretch, margin, factor):
    assert ease(stretch, margin) == pytest.approx(factor)


def test_a_convoy_that_stands_evenly_on_a_long_ring_sets_off_from_there():
    site = ring(6000, np.arange(150, 6000, 300), 1250, margin=0.1, max_speed=2.0, max_accel=1.0)
    orders = standing(site, {"mc0": 0, "mc1": 2000, "mc2": 4000})[1](0, 1)
    assert all(abs(join.travel) < 0.3 and join.time < 2 for join in orders.joins.values())


def test_with_spacing_a_spare_that_is_put_on_the_track_gets_a_route():
    run = simulation(line(20, [0, 6], 30, margin=0.1, names=default_names(2), **ROBOT))
    run.run(10)
    run.vehicles["mc1"].x, run.vehicles["mc1"].y = 15, 0
    run.run(12)
    run.planner.clear("mc1")
    run.run(18)
    assert set(run.dispatcher.orders.joins) == {"mc0", "mc1"}


def test_vehicles_that_wait_for_each_other_are_sorted_out():
    run = simulation(line(20, [0, 4, 16, 20], 20, margin=0.1, **ROBOT))
    run.run(5)
    first, second = run.vehicles.values()
    first.x, second.x = 12, 8  # carried past each other
    run.run(5.5)
    for name in run.vehicles:
        run.fleet.trackers[name].accept_claim()
    outcome = run.run(40)
    assert "in each other's way" in events(outcome, "replan")[0].text
    assert extents(run) == {"mc1": (0, 4), "mc0": (16, 20)}
