"""Batteries and docks in the real Gazebo, judged on true poses. `-s` prints the figures."""

from pathlib import Path

import pytest
from gazebo.judge import assert_well_kept

from mc_planner import load_scenario, save_plan, solve

SITE = Path(__file__).resolve().parents[2] / "config" / "gazebo_docks.yaml"


@pytest.fixture(scope="module")
def rota(patrol, tmp_path_factory):
    """Call it to run the example for so many rounds of its plan, each with one docking for each vehicle."""
    plan = solve(load_scenario(SITE), time_limit=None, work=200)
    path = tmp_path_factory.mktemp("plan") / "plan.json"
    save_plan(plan, path)
    period = max(route.period for _name, route, _phase in plan.vehicles())

    def run(rounds, **arguments):
        script = [["wait", rounds * period]]
        heard, (life,) = patrol(SITE, script, plan.names, plan=path, **arguments)
        for name, charges in life.charges.items():
            print(f"\n{name}: {len(life.dockings(name))} dockings, lowest charge {charges[:, 1].min():.1%}")
        return heard, life

    return run


def test_every_vehicle_docks_three_times_and_no_deadline_is_missed(rota):
    heard, life = rota(3.5)

    assert_well_kept("docks", heard, life, life.joined(0))
    assert life.violations == []
    for name in life.poses:
        stays = life.dockings(name)
        assert len(stays) >= 3
        assert all(life.charge(name, end) > life.charge(name, start) + 0.3 for start, end in stays[-2:])
        assert life.charges[name][:, 1].min() >= life.scenario.vehicles.battery.reserve


def test_a_weak_battery_goes_home_before_it_is_flat(rota):
    """As planned, it would use more than it holds on its first full round."""
    _, life = rota(1.6, faults="weak-battery:mc0@0=1.6")

    assert life.dockings("mc0")
    assert min(charges[:, 1].min() for charges in life.charges.values()) > 0
    assert life.clearance() > 0


def test_a_dead_dock_gives_no_charge_and_is_reported(rota):
    heard, life = rota(1.2, faults="dead-dock:home@0")

    assert any(life.dockings(name) for name in life.poses)
    for charges in life.charges.values():
        assert (charges[1:, 1] <= charges[:-1, 1]).all()
    assert life.orders[-1].dead_docks == ("home",)
    assert "home" in heard["log"]
    assert life.clearance() > 0
