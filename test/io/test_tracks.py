import io
import json
import zipfile

import numpy as np
import pytest
from pyproj import Geod, Transformer

from mc_planner.io import geo
from mc_planner.io.parsing import limits

LOOP = [(-4.25, 55.86), (-4.248, 55.86), (-4.248, 55.861), (-4.25, 55.861), (-4.25, 55.86)]
GEOD = Geod(ellps="WGS84")
LOOP_LENGTH = GEOD.line_length(*zip(*LOOP, strict=True))
HALFWAY = round(GEOD.inv(*LOOP[0], -4.249, 55.86)[2], 3)


def spelt(points, pattern, separator=" "):
    return separator.join(pattern.format(*point) for point in points)


def projected(crs):
    return [Transformer.from_crs(4326, crs, always_xy=True).transform(*point) for point in LOOP]


def geometry(kind, coordinates, **more):
    return json.dumps({"type": kind, "coordinates": coordinates, **more})


def features(**lines):
    shapes = [
        {
            "type": "Feature",
            "properties": {"Name": name},
            "geometry": {"type": "LineString", "coordinates": c},
        }
        for name, c in lines.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": shapes})


def kml(*placemarks):
    body = "".join(f"<Placemark>{each}</Placemark>" for each in placemarks)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>{body}</Folder></Document></kml>'


def kmz(text):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", text)
    return packed.getvalue()


def trkseg(points):
    return "<trkseg>" + spelt(points, '<trkpt lon="{}" lat="{}"/>') + "</trkseg>"


KML_LINE = f"<LineString><coordinates>\n{spelt(LOOP, '{}, {},12')}\n</coordinates></LineString>"
WKT_POINTS = spelt(LOOP, "{} {}", ", ")
MERCATOR = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
LOOPS = {
    "line.geojson": (geometry("LineString", [[*point, 30, 1] for point in LOOP]), ""),
    "polygon.geojson": (geometry("MultiPolygon", [[LOOP]]), ""),
    "parts.geojson": (geometry("MultiLineString", [LOOP[:2], LOOP[3:], LOOP[3:0:-1]]), ""),
    "repeats.geojson": (geometry("LineString", [point for point in LOOP for _ in range(2)]), ""),
    "open.geojson": (geometry("LineString", LOOP[:-1]), "shape: ring"),
    "mercator.geojson": (geometry("LineString", projected(3857), crs=MERCATOR), ""),
    "swapped.geojson": (geometry("LineString", [point[::-1] for point in LOOP]), "crs: latlon"),
    "named.geojson": (features(other=LOOP[:2], Fence=LOOP), "select: fence"),
    "indexed.geojson": (features(other=LOOP[:2], fence=LOOP), "select: 1"),
    "ways.geojson": (features(a=LOOP[:3], b=LOOP[:1:-1]), "select: all"),
    "line.kml": (kml(KML_LINE), ""),
    "polygon.kml": (kml(f"<Polygon>{KML_LINE.replace('LineString', 'LinearRing')}</Polygon>"), ""),
    "logged.kml": (kml(f"<g:Track xmlns:g='g'>{spelt(LOOP, '<g:coord>{} {} 0</g:coord>')}</g:Track>"), ""),
    "line.kmz": (kmz(kml(KML_LINE)), ""),
    "track.gpx": (f"<gpx><trk>{trkseg(LOOP[:3])}{trkseg(LOOP[2:])}</trk></gpx>", ""),
    "gap.gpx": (
        f"<gpx><trk>{trkseg(LOOP[:2])}{trkseg(LOOP[2:4])}</trk></gpx>",
        "select: [0, 1], shape: ring",
    ),
    "polygon.wkt": (f"SRID=4326;POLYGON(({WKT_POINTS}))", ""),
    "measured.wkt": (f"MultiLineString ZM (({spelt(LOOP, '{} {} 5 1e2', ',')}))", "crs: lonlat"),
    "qgis.csv": (f'WKT,name\n"LINESTRING ({WKT_POINTS})",fence\n', "crs: 4326"),
    "degrees.csv": ("Latitude,Longitude\n" + spelt(LOOP, "{1},{0}", "\n"), ""),
    "german.csv": ("lon;lat\n" + spelt(LOOP, "{};{}", "\n").replace(".", ","), ""),
    "utm.csv": ("Easting,Northing\n" + spelt(projected(32630), "{},{}", "\n"), "crs: 'EPSG:32630'"),
}


@pytest.mark.parametrize("name", LOOPS)
def test_one_loop_in_every_form(folder, name):
    content, settings = LOOPS[name]
    scenario = folder.load(
        track=f"{{file: {folder.file(name, content)}, {settings}}}",
        sensors="[{lon: -4.249, lat: 55.86, period: 60}]",
    )
    assert scenario.track.ring
    assert scenario.track.origin == pytest.approx(LOOP[0])
    assert scenario.track.length == pytest.approx(LOOP_LENGTH, rel=1e-6)
    assert scenario.sensors.positions[0] == pytest.approx(HALFWAY, abs=0.01)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "x,y\n0,0\n40,0\n40,20\n"),
        ("a.csv", "# no headings\n0,0\n40,0\n40,20\n"),
        ("a.txt", "0.0 0.0 1\n40.0 0.0 1\n40.0 20.0 1\n"),
        ("a.wkt", "LINESTRING (0 0, 40 0, 40 20)"),
        ("a.geojson", geometry("LineString", [[200, 300], [240, 300], [240, 320]])),
    ],
)
def test_tracks_in_metres(folder, name, content):
    track = folder.load(track=f"{{file: {folder.file(name, content)}}}").track
    assert (track.shape, track.length, track.origin) == ("line", 60, None)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", "X,Y\n" + spelt(LOOP, "{},{}", "\n"), "metres or degrees"),
        ("a.wkt", f"LINESTRING ({WKT_POINTS})", "metres or degrees"),
        ("a.geojson", geometry("LineString", [[0, 0], [40, 0], [40, 20]]), "metres or degrees"),
        ("a.geojson", geometry("LineString", [[34.84, 136.54], [34.85, 136.55]]), "look swapped"),
        ("a.geojson", geometry("LineString", projected(3857)), "EPSG"),
        (
            "a.geojson",
            features(a=LOOP, b=LOOP[:2]),
            "`select`, by index or by name:\n  0: 'a', 473 m\n  1: 'b'",
        ),
        ("a.geojson", geometry("MultiLineString", [LOOP[:2], LOOP[1:3], LOOP[1::2]]), "holds 3 lines"),
        ("a.geojson", geometry("Point", LOOP[0]), "no line or polygon"),
        ("a.geojson", geometry("LineString", [[1, 2], [3]]), "[3] is not a pair"),
        ("a.geojson", geometry("LineString", LOOP, crs="EPSG:0"), "unknown coordinate system"),
        ("a.geojson", '{"type": "Point",\n "type": 1}', "'type' is repeated"),
        ("a.geojson", "[" * 100_000, "nested too deeply"),
        ("a.kml", "<kml>" * 100_000, "nested deeper"),
        ("a.kml", '<!DOCTYPE kml [<!ENTITY a SYSTEM "site.yaml">]><kml>&a;</kml>', "entities are not loaded"),
        ("a.kml", "<kml>\n<a></kml>", "line 2"),
        ("a.kml", kml(KML_LINE.replace(".", ",")), "not a pair"),
        ("a.kmz", kmz(kml(KML_LINE))[:60], "cannot unpack"),
        ("a.wkt", "GEOMETRYCOLLECTION(" * 100_000, "nested deeper"),
        ("a.wkt", "CIRCULARSTRING (0 0, 1 1, 2 0)", "not the WKT"),
        ("a.wkt", "LINESTRING (0 0, 40,5 0)", "wrong number of coordinates"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_what_is_unclear_is_refused(folder, name, content, words):
    message = folder.refusal(track=f"{{file: {folder.file(name, content)}}}")
    assert name in message
    assert words in message


def test_a_projection_in_feet_is_converted_once(folder):
    x, y = Transformer.from_crs(4326, 2263, always_xy=True).transform(-74, 40.7)
    name = folder.file("a.csv", f"Easting (ft),Northing (ft)\n{x},{y}\n{x + 1000},{y}\n")
    scenario = folder.load(
        track=f"{{file: {name}, crs: 'EPSG:2263'}}", sensors=f"{{file: {name}, period: 9}}"
    )
    assert scenario.track.origin == pytest.approx((-74, 40.7), abs=1e-7)
    assert scenario.sensors.positions == pytest.approx([0, 304.8], abs=0.01)


def test_a_kmz_that_unpacks_too_large_is_refused(folder, monkeypatch):
    monkeypatch.setattr(limits, "MAP_BYTES", limits.MEGABYTE)
    name = folder.file("a.kmz", kmz(" " * 2 * limits.MEGABYTE))
    assert "unpacked, it is larger" in folder.refusal(track=f"{{file: {name}}}")


def test_a_loop_left_open_is_pointed_out(folder, caplog):
    points = "[[0, 0], [40, 0], [40, 20], [0, 20], [0, 1]]"
    assert not folder.load(track=f"{{points: {points}}}").track.ring
    assert "ends are only 1 m apart" in caplog.text


@pytest.mark.parametrize(
    "points",
    [
        [(100, 60), (115, 62), (130, 55), (131, 40)],
        [(179.9, -17), (-179.9, -17.1)],
        [(10, 89.9), (170, 89.9)],
    ],
)
def test_lengths_are_true_anywhere_on_the_globe(folder, points):
    name = folder.file("a.csv", "lon,lat\n" + spelt(points, "{},{}", "\n"))
    scenario = folder.load(track=f"{{file: {name}}}", sensors=f"{{file: {name}, period: 60}}")
    steps = GEOD.line_lengths(*zip(*points, strict=True))
    assert scenario.sensors.positions == pytest.approx(np.cumsum([0, *steps]), rel=1e-9, abs=1e-6)


def test_the_map_frame_has_x_east_and_y_north():
    assert geo.to_xy((0, 0), 0.001, 0) == pytest.approx((111.319, 0), abs=1e-3)
    assert geo.to_xy((0, 0), 0, 0.001) == pytest.approx((0, 110.574), abs=1e-3)
    assert geo.to_lonlat(LOOP[0], *geo.to_xy(LOOP[0], *LOOP[2])) == pytest.approx(LOOP[2], abs=1e-12)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "s.kml",
            kml(
                "<name>007</name><ExtendedData><Data name='Period (min)'><value>2</value></Data>"
                "</ExtendedData><Point><coordinates>-4.249,55.86</coordinates></Point>"
            ),
        ),
        (
            "s.gpx",
            '<gpx><wpt lon="-4.249" lat="55.86"><name>007</name><x><period>120</period></x></wpt></gpx>',
        ),
        (
            "s.geojson",
            '{"type": "Feature", "id": 3, "properties": {"Name": "007", "capacity": 135.0, "draw": 1.125},'
            ' "geometry": {"type": "Point", "coordinates": [-4.249, 55.86]}}',
        ),
        ("s.csv", "id;lat;lon;period\n007;55°51'36\"N;4°14.94' W;120\n"),
    ],
    ids=["kml", "gpx", "geojson", "sexagesimal"],
)
def test_sensors_from_map_files(folder, name, content):
    track = f"{{file: {folder.file('a.kml', kml(KML_LINE))}}}"
    assert folder.rows(track=track, sensors=f"{{file: {folder.file(name, content)}}}") == [
        ("007", HALFWAY, 120)
    ]


@pytest.mark.parametrize(
    ("sensor", "words"),
    [("lon: 55.86, lat: -4.249", "look swapped"), ("x: -4.249, y: 55.86", "look like degrees")],
)
def test_misplaced_sensors_are_explained(folder, sensor, words):
    track = f"{{file: {folder.file('a.kml', kml(KML_LINE))}}}"
    assert words in folder.refusal(track=track, sensors=f"{{list: [{{{sensor}}}], period: 9, max_offset: 2}}")


def test_an_origin_puts_a_plain_track_on_the_globe(folder):
    track = "{shape: line, length: 100, origin: [-4.25, 55.86]}"
    assert folder.rows(track=track, sensors="[{lon: -4.249, lat: 55.86, period: 9}]") == [("s0", HALFWAY, 9)]


def test_far_points_can_be_skipped_and_repeats_numbered(folder, caplog):
    name = folder.file("s.csv", "id,x,y\na,1,0\nfar,2,900\na,3,0\na (2),4,0\n")
    rows = folder.rows(sensors=f"{{file: {name}, period: 9, off_track: skip, repeated_ids: number}}")
    assert rows == [("a", 1, 9), ("a (3)", 3, 9), ("a (2)", 4, 9)]
    assert "off the track: 'far'" in caplog.text


@pytest.mark.parametrize(
    ("name", "settings", "length"),
    [
        ("glasgow_subway_ring_stations.geojson", "", 10534.37),
        ("suzuka_lonlat.geojson", "", 5812.74),
        ("oschersleben_1to10_centerline_m.csv", "shape: ring", 260.71),
        ("powerline_pylons_googleearth.kml", "select: 0", 1341.13),
        ("powerline_pylons_googleearth.kml", "select: 1", 1109.04),
        ("powerline_pylons_googleearth.kml", "select: 2", 870.61),
        ("bengaluru_metro_z_stations.geojson", "select: 0", 19058.37),
        ("fells_loop_route.gpx", "", 11195.39),
    ],
)
def test_real_tracks(folder, shared, name, settings, length):
    track = folder.load(track=f"{{file: '{shared / 'data' / name}', {settings}}}").track
    assert track.length == pytest.approx(length, abs=0.01)


def test_one_real_file_as_track_and_sensors(folder, shared):
    file = shared / "data/glasgow_subway_ring_stations.geojson"
    scenario = folder.load(track=f"{{file: '{file}'}}", sensors=f"{{file: '{file}', period: 1800}}")
    assert (scenario.track.shape, len(set(scenario.sensors.ids))) == ("ring", 14)
