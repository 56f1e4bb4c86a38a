import math

import numpy as np
import pytest
from builders import line, ring, scenario, square

from mc_planner.model import InputError, Route, Routes, Track


def test_a_circle_starts_on_the_x_axis_and_runs_anticlockwise():
    track = Track.circle(20 * math.pi)
    assert track.xy([0, 5 * math.pi, 20 * math.pi]) == pytest.approx(np.array([[10, 0], [0, 10], [10, 0]]))


def test_closed_points_make_a_ring_and_repeats_are_dropped():
    track = Track.through([[0, 0], [3, 0], [3, 0], [3, 4], [0, 0]])
    assert (track.shape, track.length, len(track.points)) == ("ring", 12, 4)
    assert Track.through([[0, 0], [3, 0], [3, 4]]).shape == "line"


def test_a_circle_limits_speed_to_turn_rate_times_radius():
    edges, limits = ring(4 * math.pi, [0], 10, max_turn_rate=0.25).speed_limits
    assert edges == pytest.approx([0, 4 * math.pi])
    assert limits == pytest.approx([0.5])


def test_a_corner_takes_its_angle_over_the_turn_rate():
    edges, limits = scenario(square(10), [0], 10, max_turn_rate=0.5).speed_limits
    slow = limits < 1
    assert (np.diff(edges) / limits)[slow].sum() == pytest.approx(math.tau / 0.5)
    assert np.diff(edges)[slow].sum() < 1


def test_a_section_keeps_the_corners_of_its_track_across_the_seam():
    whole = square(10)
    section = whole.section(39.95, 52)
    assert section.xy(0.05) == pytest.approx([0, 0], abs=1e-9)
    edges, curvature = section.curvature
    assert curvature[0] == pytest.approx(whole.curvature[1][0])
    assert edges[np.argmin(curvature)] == pytest.approx(0.05 + whole.corners[1][0])
    assert edges[-1] == pytest.approx(12.05)


def test_a_route_accelerates_between_knots_and_gains_laps():
    route = Route([[0, 0, 0], [2, 1, 1], [4, 2, 0]], [0])
    positions, speeds = route.state([1, 3, 5, -1])
    assert positions == pytest.approx([0.25, 1.75, 2.25, -0.25])
    assert speeds == pytest.approx([0.5] * 4)
    assert route.slowed(2).position(2) == pytest.approx(0.25)


def test_packed_routes_come_back_as_they_went_in():
    routes = Routes.of([Route.parked(3, 7), Route([[0, 0, 1], [5, 5, 1]], [0, 2.5])])
    assert (len(routes), routes.vehicle_count, list(routes.periods)) == (2, 3, [7, 5])
    assert list(routes[-1].phases) == [0, 2.5]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: line(0, [0], 1), "length"),
        (lambda: line(5, [6], 1), "'s0': position 6 is off the track"),
        (lambda: line(5, [1, 2], [1, math.nan]), "'s1': the period"),
        (lambda: line(5, [], 1), "at least one sensor"),
        (lambda: line(5, [1], 1, max_speed=math.inf), "max_speed"),
        (lambda: line(5, [1], 1, spacing=-1), "spacing"),
        (lambda: line(5, [1], 1, margin=1), "margin"),
        (lambda: line(5, [1], 1, names=["a", "a"]), "twice"),
        (lambda: Track.through([[1, 1], [1, 1]]), "two distinct points"),
    ],
)
def test_bad_values_are_refused_with_their_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()
