"""Readers give back what was written, and answer anything else with InputError."""

import contextlib
import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mc_planner.io import load_scenario
from mc_planner.io.repairs import snap
from mc_planner.io.stored.orders_json import orders_from_json
from mc_planner.model import InputError, Track

SAMPLES = Path(__file__).parent / "samples"
in_a_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])

ids = st.text(
    st.characters(max_codepoint=0x1FAFF).filter(str.isprintable) | st.sampled_from(' ",;\n'),
    min_size=1,
    max_size=8,
)
sensor_rows = st.lists(
    st.tuples(
        ids.filter(lambda name: name == name.strip() and name[0] != "#"),
        st.integers(0, 500_000).map(lambda n: n / 100),
        st.integers(1, 10**7).map(lambda n: n / 100),
    ),
    min_size=1,
    max_size=6,
    unique_by=lambda row: row[0],
)


@in_a_folder
@given(
    sensor_rows,
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["", "Site survey\r\n\r\n", "# a comment\r\n"]),
    st.permutations(range(3)),
)
def test_csv_round_trip(folder, rows, delimiter, decimal, encoding, title, order):
    cells = [("ID", "Position (m)", "period_s")]
    cells += [(name, *(str(number).replace(".", decimal) for number in numbers)) for name, *numbers in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([row[i] for i in order] for row in cells)
    name = folder.file("s.csv", (title + text.getvalue()).encode(encoding))
    assert folder.rows(sensors=f"{{file: {name}}}") == rows


@in_a_folder
@given(sensor_rows)
def test_yaml_round_trip(folder, rows):
    listed = [{"id": name, "position": position, "period": period} for name, position, period in rows]
    assert folder.rows(sensors=json.dumps(listed, ensure_ascii=False)) == rows


SCRAPS = [
    *(bytes([c]) for c in b"\0\xff\n\t\"'#,;:.-e09[]{}()<>&* "),
    b"null",
    b"1e400",
    b"nan",
    b"\\ud800",
    b"",
]
edits = st.lists(
    st.tuples(st.integers(0, 9999), st.integers(0, 12), st.sampled_from(SCRAPS)), min_size=1, max_size=3
)


def damaged(data, changes):
    for place, cut, scrap in changes:
        place %= len(data) + 1
        data = data[:place] + scrap + data[place + cut :]
    return data


SOUND = {
    "a.csv": "name;lat;lon;period (min)\na;55,86;-4,25;5\nb;55,861;-4,25;1,5\n",
    "a.wkt": "SRID=4326;GEOMETRYCOLLECTION(MULTILINESTRING((4 55,4 55.1),(4 55.1,4.1 55.1)),POINT(4 55))",
    "a.gpx": '<gpx><wpt lat="5" lon="4"/><rte><rtept lat="5" lon="4"/><rtept lat="5.1" lon="4"/></rte></gpx>',
    "a.kml": "<kml><Placemark><Point><coordinates>4,5</coordinates></Point>"
    "<LineString><coordinates>4,5,0 4,5.1,0</coordinates></LineString></Placemark></kml>",
    "a.geojson": '[{"type":"Feature","properties":{"period":5},'
    '"geometry":{"type":"Point","coordinates":[4,5]}},'
    '{"type":"Polygon","coordinates":[[[4,5],[4,5.1],[4.1,5],[4,5]]]}]',
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SOUND)
@in_a_folder
@given(edits)
def test_damaged_site_files(folder, name, changes):
    folder.file(name, damaged(SOUND[name].encode(), changes))
    try:
        scenario = folder.load(track=f"{{file: {name}}}", sensors=f"{{file: {name}, period: 9}}")
    except InputError as error:
        assert str(folder.path) in str(error)
    else:
        assert (np.diff(scenario.track.stations) > 0).all()


@pytest.mark.filterwarnings("error")
@in_a_folder
@given(edits)
def test_damaged_scenarios(folder, changes):
    name = folder.file("a.yaml", damaged((SAMPLES / "scenario-1.yaml").read_bytes(), changes))
    try:
        assert (load_scenario(folder.path / name).sensors.periods > 0).all()
    except InputError as error:
        assert name in str(error)


@given(st.data(), st.sampled_from([None, True, "x", -1, 0.5, 10**400, [], [[]], {}, [1, 2], float("nan")]))
def test_orders_with_any_value_replaced(data, value):
    part = document = json.loads((SAMPLES / "orders-1.json").read_text())
    while isinstance(part, dict | list) and part and (part is document or data.draw(st.integers(0, 4))):
        parent, key = (
            part,
            data.draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part)))),
        )
        part = parent[key]
    parent[key] = value
    with contextlib.suppress(InputError):
        assert np.isfinite(orders_from_json(json.dumps(document)).plan.routes.knots).all()


@pytest.mark.parametrize("seed", range(6))
def test_snapping_equals_a_search_of_every_segment(seed, monkeypatch):
    monkeypatch.setattr(snap, "_PAIRS_AT_ONCE", 200)
    random = np.random.default_rng(seed)
    steps = random.normal(size=(60, 2)) * random.lognormal(0, 2, size=(60, 1))
    track = Track.through(np.cumsum(steps, axis=0), ring=bool(seed % 2))
    points = track.xy(random.uniform(0, track.length, 300)) + random.normal(0, 3, size=(300, 2))
    positions, offsets = snap.snap(track, points, 4.0)
    truth = np.array([track.feet(*point)[1].min() for point in points])
    near = truth <= 4
    assert offsets[near] == pytest.approx(truth[near])
    assert np.hypot(*(track.xy(positions) - points).T)[near] == pytest.approx(truth[near])
    assert (offsets[~near] > 4).all()
