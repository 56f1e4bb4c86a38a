"""Short ways to write scenarios in tests."""

import numpy as np

from mc_planner.model import Scenario, Sensors, Track, Vehicles


def scenario(track, positions, periods, *, margin=0.0, **limits):
    """Sensors s0, s1, ... on `track`. One period may stand for all; the top speed is 1 unless given."""
    ids = [f"s{index}" for index in range(len(positions))]
    sensors = Sensors(ids, positions, np.broadcast_to(periods, len(ids)))
    return Scenario(track, sensors, Vehicles(**{"max_speed": 1.0, **limits}), margin)


def line(length, positions, periods, **options):
    return scenario(Track.line(length), positions, periods, **options)


def ring(length, positions, periods, **options):
    return scenario(Track.circle(length), positions, periods, **options)


def square(side):
    return Track.through([[0, 0], [side, 0], [side, side], [0, side]], ring=True)
