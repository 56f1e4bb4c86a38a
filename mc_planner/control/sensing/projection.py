"""From a pose to a position along the track."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_right

import numpy as np

from ...model import Track
from .pose import Pose

ASTRAY = 0.35
"""Metres off the track at which a vehicle may be on some other branch."""
ASTRAY_DEVIATIONS = 2.0
"""Deviations allowed on top after a long gap, when the estimate rests on one pose."""
BETTER_BY = ASTRAY / 2
"""Metres by which another branch must be nearer, for the vehicle to be moved to it."""
ASTRAY_TIME = 1.0
"""Seconds between searches of the whole track for a vehicle that is astray."""
LEAP = 5.0
"""Metres of window at which a vehicle that is astray is searched for at once."""
LEAST_WINDOW = 0.3
"""Metres either side of the last position that are always looked at."""
MOST_OFFSET_IN_WINDOW = 1.0
"""Metres. Inside a corner the nearest point leaps by twice the offset; further off than this, it may lag."""
RECKONING_ERROR = 0.1
"""The share by which a distance reckoned from the speed may be wrong."""
WRONG_WAY_COST = 0.25**2 / 2
"""Facing the wrong way counts as 25 cm off, which tells apart the legs of a track that doubles back."""
CROSSWISE_COST = 0.3
"""Metres off that lying across a branch counts as."""
BACKWARDS_COST = 0.05
"""Metres off that facing backwards counts as, where nothing is known of which way a vehicle faces."""
ALIGNED_COSINE = 0.9
"""The cosine above which a vehicle lies along the track, and so shows which way it faces."""


class Segments:
    """A track's segments as plain numbers, which are far quicker than arrays for one pose at a time."""

    def __init__(self, track: Track) -> None:
        self.track = track
        self.starts: list[float] = track.stations[:-1].tolist()
        xs, ys = track.points[:-1].T
        columns = [xs, ys, np.cos(track.headings), np.sin(track.headings), np.diff(track.stations)]
        self.rows: list[list[float]] = np.column_stack(columns).tolist()
        """For each: x and y of its start, the cosine and sine of its heading, and its length."""


class Projection:
    """Projects each pose near the last one, so that it keeps its branch where the track crosses itself.

    Where the track doubles back, place does not tell the two passes apart, so heading does. A vehicle is
    first put on the pass that it faces along. At the tip, one that turns with the corner goes on to the next
    pass, and one that turns against it is turning round.
    """

    def __init__(self, segments: Segments, pose: Pose) -> None:
        self._segments = segments
        self.position = 0.0
        """Along the track, counting laps."""
        self.offset = 0.0
        """The distance from the track."""
        self.alignment = 0.0
        """The cosine of the angle between the vehicle and the track."""
        self._facing = 0.0
        self._found_at = pose.time
        self._row = segments.rows[0]
        self._row_start = 0.0
        self.find(pose)

    def find(self, pose: Pose) -> None:
        """Look on all the track, whatever went before."""
        self._move_to(pose, self._search(pose)[0])

    def follow(self, last: Pose, pose: Pose) -> None:
        """Move on from `last` to `pose`."""
        moved = abs(pose.x - last.x) + abs(pose.y - last.y)
        offset = self.offset if self.offset < MOST_OFFSET_IN_WINDOW else MOST_OFFSET_IN_WINDOW
        window = LEAST_WINDOW + 2 * (moved + offset)
        if not self._project_on_same_segment(pose, window):
            if self._is_turning_round(pose):
                self._facing = -self._facing
            self._project(pose, self.position, window)
        if self.offset <= ASTRAY:
            self._found_at = pose.time
        elif pose.time - self._found_at >= ASTRAY_TIME or window > LEAP:
            self._found_at = pose.time
            position, distance = self._search(pose)
            if distance < self.offset - BETTER_BY:
                self._move_to(pose, position)

    def follow_far(self, last: Pose, pose: Pose) -> None:
        """The same after a long gap, in which the vehicle may have rounded corners, or driven whole laps."""
        before = self.position
        offset_before = self.offset
        half_interval = (pose.time - last.time) / 2
        run = (last.speed + pose.speed) * half_interval * self._facing
        if run:
            # Where the two speeds differ, it may have held either for all of the gap.
            run_doubt = abs(pose.speed - last.speed) * half_interval
            self._project(pose, before + run, LEAST_WINDOW + RECKONING_ERROR * abs(run) + run_doubt)
            if self.offset <= ASTRAY + ASTRAY_DEVIATIONS * pose.deviation:
                return
        self.position = before
        self.offset = offset_before
        self.follow(last, pose)

    def _move_to(self, pose: Pose, position: float) -> None:
        heading = self._segments.track.heading(position)
        self._facing = math.copysign(1.0, math.cos(pose.yaw - heading))
        self._project(pose, position, LEAST_WINDOW)

    def _is_turning_round(self, pose: Pose) -> bool:
        """Whether the nose has swung past a right angle, and against the nearer corner of its segment."""
        _, _, cos, sin, length = self._row
        nose = self._facing * cmath.rect(1.0, pose.yaw) / complex(cos, sin)
        if not -ALIGNED_COSINE < nose.real < 0:
            return False
        middle = self._row_start + length / 2
        ahead, turn = self._segments.track.nearest_corner((self.position + middle) / 2)
        return nose.imag * turn * ahead < 0

    def _project_on_same_segment(self, pose: Pose, window: float) -> bool:
        """The short way, for a window that lies within the segment of the last pose."""
        x, y, cos, sin, length = self._row
        if not window < self.position - self._row_start < length - window:
            return False
        dx = pose.x - x
        dy = pose.y - y
        along = dx * cos + dy * sin
        if not 0 <= along <= length:
            return False
        self.position = self._row_start + along
        self.offset = abs(dy * cos - dx * sin)
        self._align(math.cos(pose.yaw) * cos + math.sin(pose.yaw) * sin)
        return True

    def _project(self, pose: Pose, centre: float, window: float) -> None:
        """Move to the nearest point of the segments within `window` of the position `centre`."""
        track = self._segments.track
        starts = self._segments.starts
        rows = self._segments.rows
        if track.ring:
            window = min(window, track.length / 2)
        else:
            centre = min(max(centre, 0.0), track.length)
        lap_start = track.lap_start(centre - window)
        index = max(bisect_right(starts, centre - window - lap_start) - 1, 0)

        nose_x = math.cos(pose.yaw)
        nose_y = math.sin(pose.yaw)
        wrong_way_cost = WRONG_WAY_COST * self._facing
        least_cost = least_square = math.inf
        best_alignment = 0.0
        while (start := lap_start + starts[index]) <= centre + window:
            x, y, cos, sin, length = row = rows[index]
            dx = pose.x - x
            dy = pose.y - y
            along = dx * cos + dy * sin
            foot = min(max(along, 0.0), length)
            beyond = along - foot
            aside = dy * cos - dx * sin
            square = beyond * beyond + aside * aside
            alignment = nose_x * cos + nose_y * sin
            cost = square - wrong_way_cost * alignment
            if cost < least_cost:
                least_cost = cost
                best_alignment = alignment
                self.position = start + foot
                self._row = row
                self._row_start = start
            if square < least_square:
                least_square = square
            index += 1
            if index == len(starts):
                if not track.ring:
                    break
                index = 0
                lap_start += track.length
        self.offset = math.sqrt(least_square)
        self._align(best_alignment)

    def _align(self, alignment: float) -> None:
        self.alignment = alignment
        if alignment > ALIGNED_COSINE:
            self._facing = 1.0
        elif alignment < -ALIGNED_COSINE:
            self._facing = -1.0

    def _search(self, pose: Pose) -> tuple[float, float]:
        """The nearest position on all the track, and how far it is. Lying across a branch counts as off."""
        track = self._segments.track
        positions, distances = track.feet(pose.x, pose.y)
        angles = pose.yaw - track.headings
        distances += CROSSWISE_COST * abs(np.sin(angles))
        distances += BACKWARDS_COST * (np.cos(angles) < 0)
        best = np.argmin(distances)
        position = self.position + track.between(self.position, float(positions[best]))
        return position, float(distances[best])
