"""The keys for stops, batteries and docks, and a scenario given as a mapping."""

from pathlib import Path

import numpy as np
import pytest

from mc_planner.model import InputError, Scenario
from mc_planner.model.energy import Battery, Dock, DockKind

BATTERY = (
    "{max_speed: 1, battery: {capacity: 480 Wh, reserve: 15%, idle_power: 40 W, drive_energy: 10 Wh/km}}"
)


def test_the_keys_of_a_vehicle_take_units(folder):
    vehicles = folder.load(
        vehicles="{max_speed: 1, charge_radius: 50 cm, clearance: 0, reverse: no}"
    ).vehicles
    assert (vehicles.charge_radius, vehicles.clearance, vehicles.reverse) == (0.5, 0, False)


def test_a_sensor_has_its_own_stop(folder):
    folder.file("s.csv", "position,period,Charge time (min)\n1,900,1.5\n2,900,\n3,900,0\n")
    scenario = folder.load(sensors="{file: s.csv}", vehicles="{max_speed: 1, charge_time: 7}")
    assert scenario.charge_times.tolist() == [90, 7, 0]
    assert folder.load(sensors="[{position: 1, period: 1h, charge_time: 2 min}]").charge_times[0] == 120
    assert folder.load().sensors.charge_times is None


def test_docks_are_placed_as_sensors_are(folder):
    home = "{id: home, position: 1 km, power: 0.2 kW, slots: 2, manoeuvre: 1 min}"
    docks = f"docks: [{home}, {{x: 7, y: 2, power: 9}}]"
    scenario = folder.load(vehicles=BATTERY, more=docks)
    assert scenario.vehicles.battery == Battery(capacity=1728e3, reserve=0.15, idle_power=40, drive_energy=36)
    assert scenario.docks == (
        Dock(id="home", position=1000, power=200, slots=2, manoeuvre=60),
        Dock(id="dock1", position=7, power=9),
    )
    assert folder.load(vehicles=BATTERY, more="docks: {auto: true, power: 5}").auto_docks == DockKind(power=5)


@pytest.mark.parametrize(
    ("docks", "words"),
    [
        ("", "no dock to refill it"),
        ("[]", "no dock to refill it"),
        ("auto", "`{auto: true, power: 200 W}`"),
        ("{auto: true}", "`power` is missing"),
        ("[{id: a, position: 6 km, power: 1}]", "dock 'a': position 6000 is off the track"),
        ("[{id: a, x: 5, y: 40, power: 1}]", "dock 'a' is 40.0 m off the track"),
        ("[{power: 1}]", "needs a position"),
        ("[{position: 1, power: 1, slots: 1.5}]", "whole number"),
        ("[{position: 1, power: 1 A}]", "unknown unit 'A'"),
        ("[&a {id: a, position: 1, power: 1}, *a]", "'a' is repeated"),
    ],
)
def test_bad_docks_name_their_cause(folder, docks, words):
    assert words in folder.refusal(vehicles=BATTERY, more=f"docks: {docks}")


def test_docks_need_a_battery(folder):
    assert "line 4: docks: the vehicles have no battery" in folder.refusal(
        more="docks: {auto: yes, power: 1}"
    )


def test_a_mapping_reads_as_the_file_does(folder, monkeypatch):
    monkeypatch.chdir(folder.path)
    folder.file("s.csv", "id,x,y\n007,1.234,0\n")
    written = folder.load("{points: [[0, 0], [30, 0]]}", "{file: s.csv, period: 2 min}", "{max_speed: 1.125}")
    mapping = {
        "track": {"points": np.array([[0, 0], [30, 0]]), "shape": None},
        "sensors": {"file": Path("s.csv"), "period": "2 min"},
        "vehicles": {"max_speed": np.float32(1.125), "max_accel": np.inf, "reverse": np.True_},
    }
    assert Scenario.from_dict(mapping).same_as(written)


@pytest.mark.parametrize(
    ("sensor", "words"),
    [
        ({"position": 1, "period": -1}, r"sensors\[0\]: sensor 's0': period must be above 0"),
        ({"position": 1, "period": np.nan}, "not a number"),
        ({"position": True, "period": 1}, "not a number"),
        ({"position": 1, "peroid": 1}, "did you mean 'period'"),
        ({"position": {1}}, r"sensors\[0\].position: expected a number"),
    ],
)
def test_a_bad_mapping_names_the_way_to_the_value(sensor, words):
    mapping = {"track": {"shape": "line", "length": 9}, "sensors": (sensor,), "vehicles": {"max_speed": 1}}
    with pytest.raises(InputError, match=words):
        Scenario.from_dict(mapping)


def test_a_stop_puts_back_what_a_period_took(folder):
    sensors = """
  - {position: 1, capacity: 10 Wh, reserve: 10%, draw: 1 W}
  - {position: 2, period: 900, draw: 1 W}
  - {position: 3, period: 1800, draw: 1 W}
  - {position: 4, period: 9, draw: 1 W}
  - {position: 5, period: 900, draw: 1 W, charge_time: 3}
  - {position: 6, period: 900}"""
    scenario = folder.load(sensors=sensors, vehicles="{max_speed: 1, delivered_power: 10 W, charge_time: 5}")
    assert scenario.charge_times == pytest.approx([3600, 100, 200, 5, 3, 5])


@pytest.mark.parametrize(
    ("draw", "words"),
    [("10 W", "no stop can refill it"), ("5 mA", "both as power"), ("null", "no sensor has a `draw`")],
)
def test_a_stop_that_cannot_be_derived_is_refused(folder, draw, words):
    sensors = f"[{{position: 1, period: 9, draw: {draw}}}]"
    assert words in folder.refusal(sensors=sensors, vehicles="{max_speed: 1, delivered_power: 10 W}")
