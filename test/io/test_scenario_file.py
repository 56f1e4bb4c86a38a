import math

import pytest

from mc_planner.io import load_scenario
from mc_planner.io.parsing import limits
from mc_planner.model import InputError, Vehicles


def test_only_max_speed_is_needed(folder):
    scenario = folder.load()
    assert (scenario.vehicles, scenario.margin) == (Vehicles(max_speed=1), 0)
    assert scenario.sensors.reserves is None


@pytest.mark.parametrize("name", ["007", "no", "null", "1e3", "1:30", "2024-01-02", "0x1F", "1.10", "Tür 2"])
def test_ids_stay_as_typed(folder, name):
    assert folder.rows(sensors=f"\n  - id: {name}\n    position: 1\n    period: 5") == [(name, 1, 5)]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("1e3", 1000),
        ("010", 10),
        ("90 min", 5400),
        ("6h", 21600),
        ("1.5 Hours", 5400),
        ("1h 30min", 5400),
        ("1:30:00", 5400),
        ("2d", 172800),
        ("250ms", 0.25),
        ("1,5 min", 90),
        ("1_800", 1800),
        ("1 800", 1800),
        ("1.800", 1.8),
    ],
)
def test_periods_as_people_type_them(folder, text, seconds):
    assert folder.rows(sensors=f"\n  - position: 1\n    period: {text}") == [("s0", 1, seconds)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1:30", "1h 30min or 1min 30s"),
        ("1,800", "could be 1.8 or 1800"),
        ("0", "must be above 0"),
        ("-5", "must be above 0"),
        (".nan", "not a number"),
        ("nan", "not a number"),
        ("inf", "not a number"),
        ("1e999", "beyond the limit"),
        ("true", "not a number"),
        ("5 km", "unknown unit 'km'"),
        ("10²", "unknown unit"),
        ("1.2.3", "not a number"),
    ],
)
def test_bad_periods_name_the_line_and_the_cause(folder, text, cause):
    message = folder.refusal(sensors=f"\n  - position: 1\n    period: {text}")
    assert "site.yaml, line 3" in message
    assert cause in message


def test_vehicle_limits_take_units(folder):
    scenario = folder.load(
        vehicles="{max_speed: 3.6 km/h, max_accel: .inf, max_turn_rate: 90 deg/s, reach: 20 cm, spacing: ~}",
        more="margin: 15%",
    )
    assert scenario.vehicles == Vehicles(max_speed=1, max_turn_rate=math.pi / 2, reach=0.2)
    assert scenario.margin == 0.15


def test_a_battery_gives_the_period(folder):
    scenario = folder.load(
        sensors="""
  - {position: 1, capacity: 10 Wh, draw: 500 mW, reserve: 20%}
  - {position: 2, capacity: 2000 mAh, draw: 100 mA}
  - {position: 3, capacity: 600, draw: 2, reserve: 0.5}
  - {position: 4, frequency: 2/h, reserve: 0.1}"""
    )
    assert scenario.sensors.periods == pytest.approx([16 * 3600, 20 * 3600, 150, 1800])
    assert scenario.sensors.reserves.tolist() == [0.2, 0, 0.5, 0.1]


def test_a_sensor_overrides_the_defaults(folder):
    listed = "[{position: 1}, {position: 2, frequency: 0.5}, {position: 3, draw: 2}]"
    rows = folder.rows(sensors=f"{{period: 7, capacity: 100, reserve: 0.1, list: {listed}}}")
    assert [period for _, _, period in rows] == [7, 2, 45]


def test_anchors_and_merges(folder):
    sensors = (
        "\n  - &a {id: a, position: 1, period: &p 9}\n  - {<<: *a, id: b}\n  - {position: *p, period: *p}"
    )
    assert folder.rows(sensors=sensors) == [("a", 1, 9), ("b", 1, 9), ("s2", 9, 9)]


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"vehicles": "{max_sped: 1}"}, "line 3: unknown key 'max_sped'; did you mean 'max_speed'?"),
        ({"vehicles": "{max_speed:1}"}, "space after the colon"),
        ({"vehicles": "{max_speed: 1,5}"}, "decimal point"),
        ({"vehicles": "{reach: 1}"}, "`max_speed` is missing"),
        ({"vehicles": "{max_speed: 0}"}, "line 3: max_speed: must be above 0"),
        ({"vehicles": "{max_speed: 1, spacing: -1}"}, "must not be negative"),
        ({"vehicles": "{max_speed: 1, names: [robot-1]}"}, "try 'robot_1'"),
        ({"vehicles": "{max_speed: 1, names: [1a]}"}, "try 'mc1a'"),
        ({"vehicles": "{max_speed: 1, names: [a, a]}"}, "'a' is repeated"),
        ({"vehicles": "{max_speed: 1, names: 3}"}, "expected a list"),
        ({"more": "margin: 10"}, "such as 0.1 or 10%"),
        ({"more": "track: {}"}, "line 4: the key 'track' is repeated; it is also on line 1"),
        ({"more": "format: 2\nnovelty: 1"}, "format 2 is newer"),
        ({"more": "---\nmargin: 0"}, "second YAML document"),
        ({"more": "margin: !!python/name:os.getcwd"}, "tag"),
        ({"more": "margin: &m [*m]"}, "no anchor before it"),
        ({"more": "margin:\n\t- 1"}, "line 5: YAML is indented with spaces"),
        ({"track": "{length: 5}"}, "needs `shape"),
        ({"track": "{shape: rng, length: 5}"}, "did you mean 'ring'"),
        ({"track": "{length: 5, points: [[0, 0], [1, 0]]}"}, "not length and points"),
        ({"track": "{points: [[1, 1], [1, 1]]}"}, "two distinct points"),
        ({"track": "{file: absent.kml}"}, "absent.kml: cannot read it"),
        ({"track": "{file: .}"}, "is not a file"),
        ({"sensors": "[]"}, "0 sensors"),
        ({"sensors": "[{id: a, position: 5001, period: 1}]"}, "'a': position 5001 is off the track"),
        ({"sensors": "[{id: a, x: 10, y: 30, period: 1}]"}, "'a' is 30.0 m off the track"),
        ({"sensors": "[{x: 0, y: 300, period: 1}]"}, "x and y look swapped"),
        ({"sensors": "[{x: 10, period: 1}]"}, "only one of its two coordinates"),
        ({"sensors": "[{position: 900, x: 10, y: 0, period: 1}]"}, "disagree"),
        ({"sensors": "[{lon: 1, lat: 2, period: 1}]"}, "the track is in plain metres"),
        ({"sensors": "[{period: 1}]"}, "needs a position"),
        ({"sensors": "[{position: 1}]"}, "has no period"),
        ({"sensors": "[{position: 1, period: 1, frequency: 1}]"}, "both a period and a frequency"),
        ({"sensors": "[{position: 1, capacity: 5}]"}, "needs both"),
        ({"sensors": "[{position: 1, capacity: 5 mAh, draw: 1 W}]"}, "both as energy"),
        ({"sensors": "[{position: 1, capacity: 5, draw: 1, reserve: 20}]"}, "0.2 or 20%"),
        ({"sensors": "\n- &a {id: a, position: 1, period: 1}\n- *a"}, "line 4: the id 'a' is repeated"),
    ],
)
def test_bad_input_names_its_cause(folder, sections, words):
    message = folder.refusal(**sections)
    assert "site.yaml" in message
    assert words in message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_yaml_as_windows_saves_it(folder, encoding):
    text = "track: {shape: line, length: 9}\r\nvehicles:\r\n\xa0 max_speed: 1\r\n"
    text += "sensors: [{id: Tür, position: 1, period: 2}]"
    assert load_scenario(folder.path / folder.file("a.yaml", text.encode(encoding))).sensors.ids == ["Tür"]


def test_aliases_that_multiply_are_refused(folder):
    levels = "".join(f"\n  - &l{n + 1} [{', '.join([f'*l{n}'] * 9)}]" for n in range(12))
    assert "aliases written out" in folder.refusal(sensors="\n  - &l0 x" + levels)


def test_deep_nesting_is_refused(folder):
    assert "nested deeper" in folder.refusal(sensors="[" * 100 + "]" * 100)


def test_too_many_vehicles_are_refused(folder):
    names = ", ".join(f"v{n}" for n in range(limits.VEHICLES + 1))
    assert "10,000 names" in folder.refusal(vehicles=f"{{max_speed: 1, names: [{names}]}}")


def test_a_huge_file_is_refused(tmp_path):
    with open(tmp_path / "a.yaml", "wb") as file:
        file.truncate(limits.YAML_BYTES + 1)
    with pytest.raises(InputError, match="limit of 32 MB"):
        load_scenario(tmp_path / "a.yaml")
