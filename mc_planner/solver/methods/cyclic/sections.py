"""A large site, divided between its docks into sections whose vehicles never meet."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise, product

import numpy as np

from ....kinematics.motion import Place
from ....model import Dock, Docking, Route
from ....model.arrays import Floats, Ints
from ...problem import Problem

_SECTION_STOPS = 80
"""Neighbouring docks are planned together, until they have about so many stops."""
_HEADWAY_SHARES = np.linspace(1.0, 0.5, 11).tolist()
_STAY_SHARES = (np.array([8, 4, 12, 2, 6, 10, 14, 1, 3, 5, 7, 9, 11, 13, 15]) / 16).tolist()
"""How a vehicle's spare time may be shared between its two stays."""
_REFILL = 1.05
"""A stay gives back this many times what was used."""


@dataclass(eq=False)
class Section:
    """Positions count on past the end of a ring."""

    stops: Ints
    positions: Floats
    docks: list[Dock]
    routes: list[Route] = field(default_factory=list)
    """The best so far."""
    stretch: float = math.inf

    @property
    def fleet(self) -> int:
        return sum(len(route.phases) for route in self.routes)

    @property
    def start(self) -> float:
        return min(float(self.positions[0]), self.docks[0].position)

    def as_problem(self, whole: Problem) -> tuple[Problem, list[Dock]]:
        """The section as a line of its own, whose positions count from `start`, and its docks there."""
        end = max(float(self.positions[-1]), self.docks[-1].position)
        track = whole.track.section(self.start, max(end, self.start + whole.spacing, self.start + 1e-3))
        positions = track.wrap(self.positions - self.start)
        docks = [replace(dock, position=float(track.wrap(dock.position - self.start))) for dock in self.docks]
        sensors = replace(whole.scenario.sensors.take(whole.sensors[self.stops]), positions=positions)
        scenario = replace(whole.scenario, track=track, sensors=sensors, docks=tuple(docks), auto_docks=None)
        own = np.arange(len(self.stops))
        return Problem(
            scenario, positions, whole.gaps[self.stops], own, whole.charge_times[self.stops]
        ), docks


def sections_of(problem: Problem, docks: Sequence[Dock]) -> list[Section]:
    """Each has plain routes, if all its docks can serve their own stops so."""
    sections = []
    group: list[Section] = []
    territories = list(_territories(problem, docks))
    for territory in territories:
        group.append(territory)
        if sum(len(each.stops) for each in group) < _SECTION_STOPS and territory is not territories[-1]:
            continue
        stops = np.concatenate([each.stops for each in group])
        positions = np.concatenate([each.positions for each in group])
        section = Section(stops, positions, [dock for each in group for dock in each.docks])
        routes = [_to_each_side(problem, each) for each in group if len(each.stops)]
        if all(routes):
            section.routes = list(filter(None, routes))
            section.stretch = 1.0
        sections += [section] if len(stops) else []
        group = []
    return sections


def _territories(problem: Problem, docks: Sequence[Dock]) -> Iterator[Section]:
    """The track is cut between each two docks, as near the middle as keeps the two sides apart."""
    track = problem.track
    docks = sorted(docks, key=lambda dock: dock.position)
    laps = track.lap_shifts(1, 1)
    dock_places = np.add.outer(laps, [dock.position for dock in docks]).ravel()
    stop_places = np.add.outer(laps, problem.positions).ravel()
    places = np.union1d(stop_places, dock_places)
    options = ((places[:-1] + places[1:]) / 2)[np.diff(places) >= problem.spacing]
    spans = np.array([(each.first[0], each.second[1]) for each in problem.conflicts]).reshape(-1, 2)
    begun, ended = (np.sort(ends).searchsorted(track.fold(options)) for ends in spans.T)
    options = options[begun == ended]

    own = dock_places[len(docks) * track.ring :][: len(docks) + track.ring]
    cuts = []
    for low, high in pairwise(own.tolist()):
        between = options[options.searchsorted(low) : options.searchsorted(high)]
        cuts += [float(between[abs(between - (low + high) / 2).argmin()])] if len(between) else []
    if not track.ring:
        cuts = [-math.inf, *cuts, math.inf]
    elif cuts:
        cuts = [cuts[-1] - track.length, *cuts]
    for ends in pairwise(cuts):
        stops = np.arange(*stop_places.searchsorted(ends))
        within = range(*dock_places.searchsorted(ends))
        moved = [replace(docks[index % len(docks)], position=float(dock_places[index])) for index in within]
        yield Section(stops % len(problem), stop_places[stops], moved)


def _to_each_side(problem: Problem, territory: Section) -> Route | None:
    """Vehicles one headway apart drive out to one side of a dock, refill, drive out to the other, and refill.

    It takes no search, so a site of any size has a plan at once. None where that is late, or jams the dock.
    """
    limits = problem.vehicles
    battery = limits.battery
    assert battery is not None
    dock = territory.docks[len(territory.docks) // 2]
    home, *places = problem.motion.places(np.append(dock.position, territory.positions))
    stays = problem.charge_times[territory.stops].tolist()
    stops = list(zip(places, stays, strict=True))
    below = [stop for stop in reversed(stops) if stop[0] < home]
    sides = [_sortie(problem, home, side) for side in (below, stops[len(below) :]) if side]
    durations = [side.period for side in sides]
    used = [
        (battery.idle_power + battery.charge_power) * (side.period + 2 * dock.manoeuvre)
        + battery.drive_energy * 2 * float(np.ptp(side.positions))
        for side in sides
    ]
    used = [
        energy - battery.charge_power * _driving_time(side) for energy, side in zip(used, sides, strict=True)
    ]
    if max(used) > battery.usable:
        return None
    least = [
        max(_REFILL * energy / dock.power, limits.turning_time, 1.0) + 2 * dock.manoeuvre for energy in used
    ]
    gate = 0.0
    if problem.spacing:
        near = sum(
            max(stay, limits.turning_time)
            for place, stay in stops
            if abs(place.position - home.position) < 2 * problem.spacing
        )
        clearing = problem.motion.hop_times(
            problem.motion.places(home.position + problem.spacing * np.array([-2, 2]))
        )
        gate = 2 * (dock.manoeuvre + float(clearing[0])) + near

    longest = float((problem.gaps + problem.charge_times)[territory.stops].min()) * (1 - 1e-9)
    busy = sum(durations) + sum(least)
    for share, split in product(_HEADWAY_SHARES, _STAY_SHARES):
        headway = share * longest
        vehicles = math.ceil(busy / headway)
        spare = vehicles * headway - busy
        rests = (
            [least[0] + spare]
            if len(sides) == 1
            else [least[0] + split * spare, least[1] + (1 - split) * spare]
        )
        times = np.cumsum(
            [0.0, *(time for pair in zip(durations, rests, strict=True) for time in pair)]
        ).tolist()
        apart = all(
            abs(math.remainder(one - other, headway)) >= gate for one, other in combinations(times[:-1], 2)
        )
        has_lane = not gate or (apart and max(durations) + gate <= headway)
        has_slots = min(vehicles, sum(math.ceil(rest / headway) for rest in rests)) <= dock.slots
        if vehicles == 1 or (has_lane and has_slots):
            knots = [
                side.knots * [1, 1, 1] + [start, 0.0, 0.0]
                for side, start in zip(sides, times[::2], strict=False)
            ]
            for each in knots:
                each[-1, 2] = 0.0
            docked = tuple(
                Docking(start + dock.manoeuvre, end - dock.manoeuvre, dock.id)
                for start, end in zip(times[1::2], times[2::2], strict=True)
            )
            closed = np.vstack([*knots, [times[-1], *knots[0][0, 1:]]])
            return Route(closed, np.arange(vehicles) * (times[-1] / vehicles), docked)
    return None


def _sortie(problem: Problem, home: Place, stops: list[tuple[Place, float]]) -> Route:
    """It makes its stops on the way out, and passes those that take no time."""
    *on_the_way, (furthest, stay) = stops
    halts = [
        (home, 0.0),
        *(stop for stop in on_the_way if stop[1]),
        (furthest, max(stay, problem.vehicles.turning_time, 1e-3)),
    ]
    places, waits = zip(*halts, strict=True)
    return problem.motion.route([*places, home], waits)


def _driving_time(route: Route) -> float:
    return float(np.diff(route.times)[np.diff(route.positions) != 0].sum())
