"""The invariant of the reservation protocol: no vehicle drives on ground that is too near to another's."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np

from ...control.driving.guard import Grant
from ...model import Scenario

_SAMPLE_LENGTH = 0.05
"""Metres between the places of two grants that are compared."""


def overlapping_grants(scenario: Scenario, grants: Mapping[str, Grant]) -> Iterator[tuple[str, str]]:
    """The pairs whose grants come nearer than the limits, and nearer than the two vehicles already are.

    It measures for itself, and so does not rest on the test for conflicts that made the grants.
    """
    track = scenario.track
    limits = scenario.vehicles
    discs = {
        name: (track.point(each.position), abs(each.end - each.position)) for name, each in grants.items()
    }
    for (one, (point, length)), (other, (other_point, other_length)) in combinations(discs.items(), 2):
        if not 0 < length + other_length > abs(point - other_point) - limits.least_spacing:
            continue
        ones = np.linspace(*grants[one], int(length / _SAMPLE_LENGTH) + 2)
        others = np.linspace(*grants[other], int(other_length / _SAMPLE_LENGTH) + 2)
        along = track.distance(ones[:, None], others)
        ground = np.linalg.norm(track.xy(ones)[:, None] - track.xy(others), axis=-1)
        for distances, least in ((along, limits.spacing), (ground, limits.ground_clearance)):
            if distances.min() < min(least, distances[0, 0]) - _SAMPLE_LENGTH:
                yield one, other
                break
