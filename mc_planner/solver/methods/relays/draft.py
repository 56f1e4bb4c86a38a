"""From walks on a lattice to the order in which each vehicle calls at the real sensors."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ....kinematics.retime import Call, Tour
from ....model.arrays import Floats, Ints
from ...layout import Layout
from ...problem import Problem


class _Contact(NamedTuple):
    """A walk is at a sensor from step `start` to step `end`. Sensor i + n is sensor i a lap on."""

    sensor: int
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class CallOrder:
    """The sensors of one relay: their real positions and gaps, and their cells."""

    problem: Problem
    positions: Floats
    gaps: Floats
    charge_times: Floats
    cells: Layout
    cruise: bool
    """Whether a vehicle drives past a sensor at which its walk neither waits nor turns."""

    def tours(self, walks: Ints, shift: int) -> list[Tour]:
        """Join each walk to those that go on from it, and list the sensors that it calls at."""
        count = len(walks)
        route_count = math.gcd(count, shift)
        laps_gained = shift // route_count
        tours = []
        for first in range(route_count):
            successors = first + shift * np.arange(count // route_count)
            laps, vehicles = np.divmod(successors, count)
            walk = (walks[vehicles] + int(self.cells.lap) * laps[:, None]).ravel()
            contacts = self._contacts(walk, laps_gained)
            if contacts:
                tours.append(Tour(self._calls(contacts, len(walk), laps_gained), len(vehicles)))
        return tours

    def _contacts(self, walk: Ints, laps_gained: int) -> list[_Contact]:
        """The sensors that a walk comes to in one round, in order."""
        steps = len(walk)
        # Three rounds, so that each stay in the middle one is whole and has both its neighbours.
        advance = laps_gained * int(self.cells.lap)
        three_rounds = np.concatenate([walk - advance, walk, walk + advance])
        firsts, ends = self._sensors_in(three_rounds)
        at_sensors = np.flatnonzero(ends > firsts).tolist()
        stays = [list(stay) for _, stay in groupby(at_sensors, key=firsts.item)]
        if len(stays) == 1:  # A parked vehicle: one stay that fills the period.
            stays = [[start, start + steps - 1] for start in range(at_sensors[0], len(three_rounds), steps)]

        contacts = []
        for before, stay, after in zip(stays, stays[1:], stays[2:], strict=False):
            start = stay[0] - steps
            if 0 <= start < steps:
                sensors = range(firsts[stay[0]], ends[stay[0]])
                from_above = firsts[before[0]] > sensors.start
                leaves_upwards = firsts[after[0]] > sensors.start
                order = _order_in_cell(sensors, from_above, leaves_upwards)
                contacts += self._shared_stay(order, start, end=stay[-1] - steps)
        return contacts

    def _sensors_in(self, cells: Ints) -> tuple[Ints, Ints]:
        """For each cell, its first sensor and the one after its last."""
        cells_to_lap = int(self.cells.lap)
        laps, within = np.divmod(cells, cells_to_lap) if cells_to_lap else (0 * cells, cells)
        in_earlier_laps = len(self.cells) * laps
        firsts = np.searchsorted(self.cells.places, within, side="left")
        ends = np.searchsorted(self.cells.places, within, side="right")
        return firsts + in_earlier_laps, ends + in_earlier_laps

    def _shared_stay(self, order: list[int], start: int, end: int) -> list[_Contact]:
        """Sensors that share a cell are all called at, and the most urgent gets the wait."""
        urgent = int(np.argmin(self.gaps[np.array(order) % len(self.cells)]))
        before = [_Contact(sensor, start, start) for sensor in order[:urgent]]
        after = [_Contact(sensor, end, end) for sensor in order[urgent + 1 :]]
        return [*before, _Contact(order[urgent], start, end), *after]

    def _calls(self, contacts: list[_Contact], steps: int, laps_gained: int) -> list[Call]:
        """The contacts from the first stop to that stop a round later, at their real places."""
        sensors_gained = laps_gained * len(self.cells)
        sensors = np.array([contact.sensor for contact in contacts])
        moves = np.diff(sensors, append=sensors[0] + sensors_gained)
        turns = moves * np.roll(moves, 1) <= 0
        waits = np.array([contact.end > contact.start + 1 for contact in contacts])
        stops = turns | waits | (not self.cruise)
        first = int(np.argmax(stops))
        stops[first] = True

        rounds, order = np.divmod(np.arange(first, first + len(contacts) + 1), len(contacts))
        laps, sensors = np.divmod(sensors[order] + rounds * sensors_gained, len(self.cells))
        # `Motion` takes positions from one lap back to two laps on.
        first_lap = -1 if laps_gained > 1 else 0
        laps += first_lap - laps.min()
        places = self.problem.motion.places(self.positions[sensors] + laps * self.problem.length)

        turning_times = np.where(turns[order], self.problem.vehicles.turning_time, 0.0)
        stays = np.maximum(self.charge_times[sensors], turning_times).tolist()

        calls = []
        rows = zip(sensors.tolist(), places, order, rounds * steps, stays, strict=True)
        for sensor, place, index, later, stay in rows:
            _, start, end = contacts[index]
            calls.append(Call(sensor, place, start + later, end + later, bool(stops[index]), stay))
        return calls


def _order_in_cell(sensors: range, from_above: bool, leaves_upwards: bool) -> list[int]:
    """Through all of a cell's sensors, and back again if the vehicle leaves the way it came."""
    order = list(reversed(sensors) if from_above else sensors)
    if from_above == leaves_upwards:
        order += reversed(order[:-1])
    return order
