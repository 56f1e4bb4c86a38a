"""Plans for vehicles with batteries."""

import json
from pathlib import Path

import numpy as np
import pytest
from scripts import benchmark

from mc_planner import InputError, Scenario, solve, verify

CASE_FILE = Path(__file__).parents[3] / "benchmarks/cases/docks.jsonl"
CASES = [json.loads(line) for line in CASE_FILE.read_text().splitlines()]
BATTERY = {"capacity": "480 Wh", "reserve": 0.15, "idle_power": 40, "drive_energy": 60, "charge_power": 50}
DOCK = {"power": 200, "slots": 4, "manoeuvre": 20}


def site(length, periods, *, shape="line", docks=None, battery=None, **vehicles):
    return Scenario.from_dict(
        {
            "track": {"shape": shape, "length": length},
            "sensors": [{"id": f"at{at}", "position": at, "period": each} for at, each in periods.items()],
            "vehicles": {"max_speed": 1, "max_accel": 0.5, "charge_time": 60, **vehicles}
            | {"battery": BATTERY | (battery or {})},
            "docks": docks or [{"id": "home", "position": 0, **DOCK}],
        }
    )


def planned(scenario, work=300, **options):
    plan = solve(scenario, time_limit=None, work=work, **options)
    verdict = verify(scenario, plan)
    assert verdict.valid, verdict.problems
    assert plan.lower_bound <= plan.chargers
    return plan


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_no_more_vehicles_than_docking_on_every_lap(case):
    assert planned(Scenario.from_dict(case["scenario"]), work=50).chargers <= case["every_lap"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_seeded_sites_get_valid_plans(seed):
    random = np.random.default_rng(seed)
    length = int(random.integers(200, 1500))
    positions = random.choice(np.arange(10, length - 5, 5), random.integers(2, 14), replace=False).tolist()
    places = random.choice(length, random.integers(1, 3), replace=False).tolist()
    scenario = site(
        length,
        {at: int(random.choice([3600, 7200, 14400, 86400])) for at in positions},
        shape=("line", "ring")[seed % 2],
        docks=[{"position": at, **DOCK, "slots": int(random.integers(2, 5))} for at in places],
        spacing=2 * (seed % 3 > 0),
        charge_time=60 * (seed % 5 > 0),
        reverse=seed % 4 > 0,
        max_turn_rate=1,
    )
    plan = planned(scenario, work=30)
    assert verify(scenario, plan).lowest_charge >= 0.15


def test_a_vehicle_far_from_its_dock_stays_out_for_several_rounds():
    """Each round takes 320 s, and the way home and back 2,000 s: docking after every one would need 7."""
    scenario = site(1100, {1000: 400, 1100: 400}, docks=[{"position": 0, **DOCK, "power": 2000, "slots": 8}])
    assert planned(scenario, work=1000).chargers <= 3


def test_urgent_sensors_near_the_dock_do_not_set_the_pace_for_the_rest():
    periods = {20: 900, 60: 900} | dict.fromkeys(range(500, 1600, 250), 86400)
    assert planned(site(1600, periods), work=1000).chargers <= 2


def test_one_slot_is_shared_in_turns():
    periods = dict.fromkeys(range(100, 900, 100), 700)
    docks = [{"position": 0, **DOCK, "power": 2000, "slots": 1}]
    assert planned(site(900, periods, shape="ring", docks=docks, spacing=2)).chargers > 1


def test_the_fewest_docks_are_placed_for_the_fewest_vehicles():
    periods = dict.fromkeys([0, 300, 600], 86400)
    plan = planned(site(600, periods, docks={"auto": True, **DOCK}))
    assert (plan.chargers, len(plan.docks)) == (1, 1)


def test_docks_are_placed_so_that_one_vehicle_can_hop_from_each_to_the_next():
    periods = dict.fromkeys(range(0, 30_001, 5000), 5 * 86400)
    plan = planned(site(30_000, periods, docks={"auto": True, **DOCK}))
    assert plan.chargers == 1 and 3 <= len(plan.docks) <= 4


def test_sensors_out_of_range_are_named_with_the_dock_that_repairs_it():
    periods = dict.fromkeys([1000, 12_000, 14_000], 86400)
    with pytest.raises(InputError, match=r"at12000, at14000\. One more dock, at (\d+) m") as caught:
        solve(site(15_000, periods), work=0)
    proposed = int(str(caught.value).split("dock, at ")[1].split()[0])
    assert planned(site(15_000, periods, docks=[{"position": at, **DOCK} for at in (0, proposed)]))


def test_a_battery_too_small_for_one_stop_is_named():
    with pytest.raises(InputError, match="too small to charge at100"):
        solve(site(200, {100: 3600}, battery={"capacity": "1 Wh"}), work=0)


def test_too_small_a_fleet_is_late_and_never_flat():
    scenario = site(900, dict.fromkeys(range(100, 900, 100), 900), shape="ring")
    plan = solve(scenario, chargers=1, time_limit=None, work=50)
    verdict = verify(scenario, plan)
    assert (plan.chargers, verdict.drivable, verdict.valid) == (1, True, False)
    assert plan.needed > 1


@pytest.mark.parametrize("slots", [1, 2])
@pytest.mark.parametrize("period", [36, 42, 48, 56])
def test_time_to_spare_does_not_jam_the_dock(period, slots):
    scenario = site(
        30,
        dict.fromkeys((4, 12, 20), 0.85 * period),
        shape="ring",
        docks=[{"position": 0, "power": 150, "manoeuvre": 8, "slots": slots}],
        battery={"capacity": 2000, "idle_power": 10, "drive_energy": 20, "charge_power": 20},
        max_accel=1,
        charge_time=1,
        spacing=1,
    )
    assert planned(scenario).chargers == 2


def test_a_large_site_has_a_valid_plan_however_short_the_time_limit():
    site = benchmark("time_limit").battery(1500, np.random.default_rng(0))
    plan = solve(site, time_limit=0)
    assert verify(site, plan).valid
    assert len(plan.docks) < plan.chargers <= 2 * len(plan.docks)
