"""The one test for conflicts, and the occupancy built on it, against dense samples."""

import numpy as np
import pytest

from mc_planner.kinematics.motion import Motion
from mc_planner.model import Scenario, Sensors, Track, Vehicles
from mc_planner.model.path import Path
from mc_planner.traffic.conflicts import Conflicts, Separation
from mc_planner.traffic.occupancy import Occupancy, Sweeps

TRACKS = {
    "straight": Track.line(20),
    "circle": Track.circle(15),
    "eight": Track.through([[0, 0], [9, 6], [9, 0], [0, 7]], ring=True),
    "hairpin": Track.through([[0, 0], [11, 0], [11, 0.8], [6, 0.8], [3.5, 7.6]]),
    "retraced": Track.through([[0, 0], [6, 0], [6, 4], [6, 0], [12, 0]]),
}


def apart(track, ones, others):
    """Along the track and on the ground, from each of `ones` to the nearest of `others`."""
    along = track.distance(ones[:, None], others).min(axis=1)
    ground = np.linalg.norm(track.xy(ones)[:, None] - track.xy(others), axis=-1).min(axis=1)
    return along, ground


@pytest.mark.parametrize("track", TRACKS.values(), ids=TRACKS)
@pytest.mark.parametrize("along, ground", [(1.5, 1.05), (1.6, 1.9), (0.6, 0.5)])
def test_zones_are_just_where_a_second_vehicle_is_too_near(track, along, ground):
    random = np.random.default_rng(0)
    lows = random.uniform(-track.length if track.ring else 0, track.length, 12)
    highs = np.minimum(lows + random.choice([0, 0.4, 5], 12), np.inf if track.ring else track.length)
    zones = Conflicts(track, Separation(1.5, 1.05)).zones(lows, highs, along, ground)
    samples = np.linspace(0, track.length, 700)
    for owner, (low, high) in enumerate(zip(lows, highs, strict=True)):
        own = zones.owners == owner
        middles = (zones.lows[own] + zones.highs[own]) / 2
        inside = (track.distance(samples[:, None], middles) < zones.highs[own] - middles).any(axis=1)
        on_track, on_ground = apart(track, samples, np.linspace(low, high, 500))
        room = np.minimum(on_track - along, on_ground - ground)
        assert inside[room < -1e-3].all()
        assert not inside[room > 0.01].any()


@pytest.mark.parametrize("track", TRACKS.values(), ids=TRACKS)
def test_the_separation_from_a_span_is_that_from_its_nearest_place(track):
    conflicts = Conflicts(track, Separation(1.5, 1.05))
    for position in np.linspace(0, track.length, 9):
        for span in [(3.0, 3.0), (8.0, 13.0)]:
            expected = np.ravel(apart(track, np.array([position]), np.linspace(*span, 2000)))
            assert conflicts.separation(position, span) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("start, end", [(14.0, 24.0), (24.0, 14.0)])
def test_a_free_departure_meets_nobody_and_few_are_refused_needlessly(start, end):
    track = TRACKS["eight"]
    limits = Vehicles(max_speed=1, max_accel=0.5, spacing=1.5)
    scenario = Scenario(track, Sensors(["s"], [1.0], [100.0]), limits)
    motion = Motion(scenario)
    other = motion.route(motion.places([1.0, 9.0, 1.0]), [3.0, 3.0])
    leg = motion.route(motion.places([start, end]), [0.0])
    ticks = 256
    edges = np.linspace(0, other.period, ticks + 1)
    sweeps = Sweeps.through(edges, other.position(edges), other.times, other.positions)
    conflicts = Conflicts.of(scenario)
    zones = sweeps.zones(conflicts, conflicts.least)
    occupancy = Occupancy(Path(track), (14, 24), [zones], edges[1], ticks, repeats=True)
    times = np.linspace(0, leg.period, 400, endpoint=False)
    points = track.xy(leg.position(times))
    least = np.array(
        [np.linalg.norm(points - track.xy(other.position(times + t)), axis=1).min() for t in edges[:-1]]
    )
    free = occupancy.free_departures(leg)
    assert 0 < free.sum() < ticks
    assert (least[free] >= limits.ground_clearance).all()
    assert (least[~free] < limits.ground_clearance + 0.25).all()
