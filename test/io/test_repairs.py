"""Recordings, pieces and networks."""

import json
from itertools import pairwise

import numpy as np
import pytest

from mc_planner.io import geo
from mc_planner.io.scenario.scenario_file import load_with_account
from mc_planner.model import Track

BEND = Track.through([(0, 0), (300, 0), (300, 200), (500, 300)])
FENCE = Track.through([(0, 0), (200, 0), (200, 100), (0, 100)], ring=True)


def degrees(points):
    return np.column_stack(geo.to_lonlat((11.3, 46.1), *np.transpose(points))).round(8).tolist()


def gpx(*segments):
    fixes = ("".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in degrees(each)) for each in segments)
    return f"<gpx><trk><trkseg>{'</trkseg><trkseg>'.join(fixes)}</trkseg></trk></gpx>"


def geojson(*pieces):
    return json.dumps([{"type": "LineString", "coordinates": degrees(piece)} for piece in pieces])


def walk(track, *stops, step=2.0, noise=0.0, seed=0):
    legs = [np.arange(a, b, np.copysign(step, b - a)) for a, b in pairwise(stops)]
    points = track.xy(np.append(np.concatenate(legs), stops[-1]))
    return points + np.random.default_rng(seed).normal(0, noise, points.shape)


def load(folder, content, settings=""):
    folder.load(track=f"{{file: {folder.file('track', content)}, {settings}}}")
    scenario, account = load_with_account(folder.path / "site.yaml")
    return scenario.track, account


@pytest.mark.parametrize(("step", "noise"), [(1, 0.3), (1, 1.5), (0.1, 0.5), (5, 1), (0.2, 0.02)])
def test_noise_is_named_and_the_proposed_smooth_removes_it(folder, step, noise):
    content = gpx(walk(BEND, 0, BEND.length, step=step, noise=noise))
    _, account = load(folder, content)
    assert "noisy" in account.warnings[-1]
    track, account = load(folder, content, f"smooth: {account.proposed_smooth}, origin: [11.3, 46.1]")
    assert track.length == pytest.approx(BEND.length, rel=0.015)
    assert max(BEND.feet(*point)[1].min() for point in track.points) < 5 * noise


def test_stray_fixes_and_a_pause_are_dropped(folder):
    points = walk(BEND, 0, BEND.length)
    points[0] = (9000, 5000)
    points[50:53] += (0, 400)
    points[300] += (-60, 0)
    wandering = points[100] + np.random.default_rng(1).normal(0, 1, (60, 2))
    track, account = load(folder, gpx(np.vstack([points[:100], wandering, points[100:]])))
    assert track.length == pytest.approx(BEND.length - 2, abs=3)
    assert track.points[0].tolist() == [0, 0]
    assert "5 stray fixes" in account.warnings[0]
    assert "1 pause" in account.warnings[1]


@pytest.mark.parametrize("noise", [0, 0.7])
@pytest.mark.parametrize(
    ("path", "stops", "shape"),
    [
        (BEND, (0, BEND.length, 0), ""),
        (BEND, (0, BEND.length, 500), "shape: line"),
        (BEND, (0, BEND.length, 0, BEND.length), ""),
        (BEND, (200, 0, BEND.length, 200), ""),
        (FENCE, (0, 640), ""),
        (FENCE, (50, 658), "shape: ring"),
        (FENCE, (0, 1900), "shape: ring"),
    ],
)
def test_ground_that_was_recorded_twice_counts_once(folder, path, stops, shape, noise):
    track, account = load(folder, gpx(walk(path, *stops, noise=noise)), f"smooth: {3 * noise}, {shape}")
    assert track.ring == path.ring
    assert track.length == pytest.approx(path.length, abs=1 + 14 * noise)
    assert len(account.warnings) >= 1


@pytest.mark.parametrize(
    ("stops", "words"), [((0, 300, 0), "twice"), ((0, 640), "twice"), ((0, 608), "its start")]
)
def test_a_surveyed_line_is_questioned_and_never_moved(folder, stops, words):
    content = geojson(points := walk(FENCE, *stops))
    track, account = load(folder, content)
    assert len(track.points) == len(points)
    assert words in account.warnings[0]
    assert len(load(folder, content, "recording: true")[0].points) < len(points)
    assert not load(folder, content, "recording: false, shape: line")[1].warnings


def test_rows_of_a_field_are_no_walk_out_and_back(folder):
    rows = Track.through([(x, 4 * row) for row in range(8) for x in ((0, 200), (200, 0))[row % 2]])
    assert load(folder, gpx(walk(rows, 0, rows.length)))[0].length == pytest.approx(rows.length, abs=1)


@pytest.mark.parametrize("path", [BEND, FENCE], ids=["line", "ring"])
def test_a_clean_recording_is_left_alone(folder, path):
    points = walk(path, 0, path.length)
    track, account = load(folder, gpx(points))
    assert (len(track.points), track.ring, account.warnings) == (len(points), path.ring, [])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("path", [BEND, FENCE], ids=["line", "ring"])
@pytest.mark.parametrize(("overlap", "error"), [(0, 0), (0, 0.05), (-1, 0), (20, 0), (20, 0.1)])
def test_pieces_join_in_any_order_and_direction(folder, path, overlap, error, seed):
    random = np.random.default_rng(seed)
    cuts = np.linspace(0, path.length, 8)
    ends = cuts[1:] + overlap if path.ring else np.append(cuts[1:-1] + overlap, path.length)
    pieces = [path.section(start, end).points for start, end in zip(cuts, ends, strict=False)]
    pieces = [(piece + random.normal(0, error, 2))[:: random.choice([1, -1])] for piece in pieces]
    pieces.append(pieces[2][::-1])
    track, _ = load(folder, geojson(*(pieces[index] for index in random.permutation(8))))
    assert track.ring == path.ring
    assert track.length == pytest.approx(path.length, abs=0.01 + 10 * error)
    assert (abs(track.corners[0]) > 0.5).sum() == (abs(path.corners[0]) > 0.5).sum() or path.ring


def test_pieces_far_apart_are_bridged_nearest_first(folder):
    content = geojson([(120, 0), (200, 0)], [(400, 0), (320, 0)], [(0, 0), (100, 0)], [(220, 0), (300, 0)])
    track, account = load(folder, content, "select: all")
    assert track.length == pytest.approx(400, abs=0.01)
    assert "gaps of up to 20.0 m" in account.warnings[0]


TEE = geojson([(0, 0), (400, 0)], [(200, 0.3), (200, 300)], [(900, 900), (990, 900)])


def ends(*points):
    return "from: {}, to: {}".format(*degrees(points))


def test_a_way_turns_off_in_the_middle_of_a_segment(folder):
    track, _ = load(folder, TEE, ends((350, 5), (203, 100)))
    assert track.length == pytest.approx(250, abs=0.01)
    assert track.origin == pytest.approx(degrees([(350, 0)])[0], abs=1e-7)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("select: all", "Or give `from` and `to`"),
        ("select: [0, 1]", "the selected lines branch"),
        ("from: [1, 2]", "both `from` and `to`"),
        (ends((0, 0), (950, 900)), "not connected"),
        (ends((0, 0), (200, 100)) + ", max_gap: 10 cm", "not connected"),
        (ends((-5, 0), (-9, 0)), "the same place"),
    ],
)
def test_what_makes_no_one_line_is_refused(folder, settings, words):
    assert words in folder.refusal(track=f"{{file: {folder.file('track', TEE)}, {settings}}}")


@pytest.mark.parametrize(
    "rows",
    [
        "lon,lat\n0,0\n11.3,46.1\n0.0,0.0\n11.3,46.101\n0,0",
        "x,y\n677771,5107729\n0,0\n677771,5107840.15",
    ],
)
def test_lost_fixes_are_dropped_in_any_format(folder, rows):
    track, account = load(folder, rows)
    assert track.length == pytest.approx(111.15, abs=0.01)
    assert "lost fix" in account.warnings[0]


def test_a_map_frames_own_origin_is_no_lost_fix(folder):
    assert load(folder, "x,y\n0,0\n1000,0\n1000,5\n1003,5")[0].length == 1008
