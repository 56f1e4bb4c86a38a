"""Workbooks, GIS files, missions and Nav2's files, and the account of a reading."""

import datetime
import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from mc_planner.io.parsing import limits
from mc_planner.io.parsing.text import files_read
from mc_planner.io.scenario.scenario_file import load_with_account
from mc_planner.model import InputError

FAULTS = Path(__file__).parents[1] / "faults/files"


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cell, style in formats:
        sheet[cell].number_format = style
    book.save(data := io.BytesIO())
    return data.getvalue()


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_a_workbook_is_read_as_it_shows(folder):
    rows = [
        ["North site"],
        [],
        [None, "id", "position", "Period (h)", "Reserve %"],
        [None, 7, 1.234, datetime.time(1, 30), 0.2],
        [None, "b", 2, 20, 20],
        [None, "c", 3, datetime.timedelta(hours=36)],
    ]
    formats = [("B4", "000"), ("E4", "0%"), ("D5", '0 "min"')]
    folder.file(
        "a.xlsx", workbook(formats, Notes=[["read me"]], Route=[["x", "y"], [0, 0], [9, 0]], Sensors=rows)
    )
    sections = {"track": "{file: a.xlsx}", "sensors": "{file: a.xlsx}"}
    assert folder.rows(**sections) == [("007", 1.234, 5400), ("b", 2, 1200), ("c", 3, 129600)]
    assert folder.load(**sections).sensors.reserves.tolist() == [0.2, 0.2, 0]


def test_one_of_several_sheets_must_be_chosen(folder):
    folder.file("a.xlsx", workbook(East=[["position"], [1]], West=[["position"], [2]]))
    assert "'East', 'West' with `sheet: NAME`" in folder.refusal(sensors="{file: a.xlsx, period: 9}")
    assert folder.rows(sensors="{file: a.xlsx, period: 9, sheet: west}") == [("s0", 2, 9)]


def test_a_formula_with_no_value_is_named(folder, caplog):
    folder.file("a.xlsx", workbook(A=[["position", "period"], [1, "=20*60"]]))
    folder.load(sensors="{file: a.xlsx, period: 9}")
    assert "B2 were never calculated" in caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (" " * 2 * limits.MEGABYTE, "unpacked, it is larger"),
        ("<a>" * 100, "nested deeper"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities are not loaded"),
    ],
    ids=["size", "nesting", "entities"],
)
def test_a_workbook_keeps_the_limits(folder, monkeypatch, content, words):
    monkeypatch.setattr(limits, "MAP_BYTES", limits.MEGABYTE)
    folder.file("a.xlsx", zipped(unzipped(workbook(A=[])) | {"xl/worksheets/sheet1.xml": content}))
    assert words in folder.refusal(sensors="{file: a.xlsx}")


@pytest.fixture
def shapefiles():
    """The members of a shapefile of a line, and of one of points."""
    route = {path.name: path.read_bytes() for path in (FAULTS / "29-shapefile").glob("route.*")}
    return route | unzipped((FAULTS / "30-zipped-shapefile/sensors.zip").read_bytes())


def test_a_zip_may_hold_the_track_and_the_sensors(folder, shapefiles):
    members = {f"gis/{name.upper()}": data for name, data in shapefiles.items() if name != "route.shx"}
    folder.file("a.zip", zipped(members | {"__MACOSX/gis/._route.shp": "x"}))
    rows = folder.rows(track="{file: a.zip}", sensors="{file: a.zip}")
    assert [(name, round(position), period) for name, position, period in rows][1] == ("b", 700, 1800)


def test_a_zipped_shapefile_keeps_the_limit_for_all_its_members(folder, shapefiles, monkeypatch):
    monkeypatch.setattr(limits, "MAP_BYTES", limits.MEGABYTE)
    folder.file("a.zip", zipped(shapefiles | {"route.dbf": " " * 600_000, "route.shx": " " * 600_000}))
    assert "unpacked, it is larger" in folder.refusal(track="{file: a.zip}")


def test_every_file_of_a_shapefile_counts_as_an_input():
    with files_read() as paths:
        load_with_account(FAULTS / "29-shapefile/scenario.yaml")
    assert {path.suffix for path in paths} == {".yaml", ".shp", ".shx", ".dbf", ".prj"}


def test_a_layer_that_is_not_there_is_refused(folder):
    assert "no layer 'pipes', only" in folder.refusal(
        track=f"{{file: '{FAULTS}/31-geopackage/site.gpkg', layer: pipes}}"
    )


def item(command, lat=0, lon=0):
    return {"command": command, "frame": 3, "params": [0, 0, 0, None, lat, lon, 0]}


SCAN = {"TransectStyleComplexItem": {"Items": [item(16, 46.1, 11.3), item(206), item(16, 46.101, 11.3)]}}
NORTHWARDS = {
    "scan.plan": json.dumps(
        {"fileType": "Plan", "mission": {"items": [item(22), item(195, 47, 12), SCAN, item(20)]}}
    ),
    "spaces.txt": "QGC WPL 110\n0 1 0 16 0 0 0 0 47 12 0 1\n1 0 3 22 0 0 0 0 0 0 9 1\n"
    "2 0 3 82 0 0 0 0 46.1 11.3 0 1\n3 0 3 201 0 0 0 0 47 12 0 1\n4 0 3 21 0 0 0 0 46.101 11.3 0 1\n",
    "sorted.yaml": "waypoints:\n  waypoint1: {pose: [0, 0]}\n  waypoint10: {pose: [0, 111.15]}\n"
    "  waypoint2: {pose: [0, 50]}",
    "path.yaml": "poses:\n- pose: {position: {x: 0, y: 0}}\n- pose: {position: {x: 0, y: 111.15}}\n---\n",
    "gps.json": '{"waypoints": [{"lat": 46.1, "lon": 11.3}, {"lat": 46.101, "lon": 11.3}]}',
    "graph.geojson": json.dumps(
        [
            {"type": "Feature", "properties": properties, "geometry": geometry}
            for properties, geometry in [
                ({"id": 0, "frame": "map"}, {"type": "Point", "coordinates": [1, 1]}),
                ({"id": 1, "frame": "map"}, {"type": "Point", "coordinates": [1, 112.15]}),
                ({"id": 2, "startid": 0, "endid": 1}, {"type": "MultiLineString"}),
                ({"id": 3, "startid": 1, "endid": 0}, {"type": "MultiLineString"}),
            ]
        ]
    ),
    "pairs.kml": "<kml><Placemark><name>A & B</name><LineString><coordinates>11.3,46.1,11.3,46.1005, "
    "11.3,46.101</coordinates></LineString></Placemark></kml>",
    "prefix.gpx": '<gpx><trk><trkseg><trkpt lat="46.1" lon="11.3"><x:hr/></trkpt><trkpt lat="1" lon="1">'
    '<fix>none</fix></trkpt><trkpt lat="46.101" lon="11.3"/></trkseg></trk></gpx>',
    "table.zip": zipped({"route.csv": 'Coordinates\n"46.1, 11.3"\n"46.101, 11.3"'}),
}


@pytest.mark.parametrize("name", NORTHWARDS)
def test_one_line_in_the_forms_of_other_programs(folder, name):
    track = folder.load(track=f"{{file: {folder.file(name, NORTHWARDS[name])}}}").track
    assert track.points[-1] - track.points[0] == pytest.approx([0, 111.15], abs=0.01)
    assert track.length == pytest.approx(111.15, abs=0.01)


def test_points_are_joined_only_when_that_is_asked(folder):
    folder.file("a.gpx", '<gpx><wpt lat="46.1" lon="11.3"/><wpt lat="46.101" lon="11.3"/></gpx>')
    assert "give `select: points`" in folder.refusal(track="{file: a.gpx}")
    assert folder.load(track="{file: a.gpx, select: points}").track.length == pytest.approx(111.15, abs=0.01)


@pytest.mark.parametrize(
    "content",
    [
        "<description>Type: flow&lt;br&gt;Period: 20 min</description>",
        "<description><table><tr><th>Type</th><th>Period "
        "(min)</th></tr><tr><td>a</td><td>20</td></tr></table></description>",
        "<description><![CDATA[<table><tr><td>a</td></tr><tr><td><table><TR "
        "bgcolor='#fff'><TD><b>period_min</b></TD>"
        "<TD>20</TD></TR></table></td></tr></table>]]></description>",
        "<ExtendedData><SchemaData><SimpleData name='f1'>20</SimpleData></SchemaData></ExtendedData>",
        "<ExtendedData><my:period unit='min'>20</my:period></ExtendedData>",
    ],
)
def test_a_period_wherever_kml_keeps_it(folder, content):
    schema = "<SimpleField name='f1'><displayName>&lt;b&gt;Period (min)&lt;/b&gt;</displayName></SimpleField>"
    point = "<Point><coordinates>11.3,46.1</coordinates></Point>"
    folder.file("a.kml", f"<kml>{schema}<Placemark><name>a</name>{content}{point}</Placemark></kml>")
    track = "{shape: line, length: 9, origin: [11.3, 46.1]}"
    assert folder.rows(track=track, sensors="{file: a.kml, period: 4 h}") == [("a", 0, 1200)]


def test_the_account_says_what_was_understood():
    scenario, account = load_with_account(FAULTS / "38-units-in-a-second-row/scenario.yaml")
    assert account.lines == [
        "Track: a line of 1,293.2 m through 5 points, in degrees (WGS84)",
        "Sensors: 3 from sensors.csv, named by 'name', placed by 'longitude', 'latitude', "
        "up to 2.0 m off the track",
        "Periods: 20 min to 45 min; 3 from 'period' in min",
    ]
    assert account.track_points.tolist() == scenario.track.points.tolist()
    assert account.sensor_points == pytest.approx(scenario.track.xy(scenario.sensors.positions), abs=2.1)


def damaged(data, random):
    data = bytearray(data)
    for _ in range(random.integers(1, 4)):
        at = random.integers(len(data) + 1)
        scraps = [b"", b"\0", b"\xff", b"-", b"9e99", b"nan", b"null", b"[", b",", b"\n", b"<", b"0", b'"']
        scrap = scraps[random.integers(len(scraps))]
        cut = [len(scrap), len(scrap), random.integers(12), len(data)][random.integers(4)]
        data[at : at + cut] = scrap
    return bytes(data)


def damage_case(case, folder, seeds):
    """Read a case again and again, each time with one of its files, or a member of an archive, damaged."""
    shutil.copytree(case, folder, dirs_exist_ok=True)
    files = sorted(path for path in folder.iterdir() if path.name not in ("expect.json", "scenario.yaml"))
    for seed in seeds:
        random = np.random.default_rng(seed)
        file = files[seed % len(files)]
        sound = file.read_bytes()
        if sound.startswith(b"PK") and seed % 4:
            members = unzipped(sound)
            name = random.choice(list(members))
            file.write_bytes(zipped(members | {name: damaged(members[name], random)}))
        else:
            file.write_bytes(damaged(sound, random))
        try:
            scenario, _ = load_with_account(folder / "scenario.yaml")
        except InputError as error:
            assert str(folder) in str(error)
        else:
            assert (np.diff(scenario.track.stations) > 0).all()
        file.write_bytes(sound)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", sorted(FAULTS.iterdir()), ids=lambda case: case.name)
def test_a_damaged_file_gives_a_result_or_a_refusal(case, tmp_path):
    damage_case(case, tmp_path, range(20))
