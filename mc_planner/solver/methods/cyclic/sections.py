"""A large site, divided between its docks into sections whose vehicles never meet."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ....model import Dock, Route
from ....model.arrays import Floats, Ints
from ....traffic.cyclic.sorties import to_each_side
from ...problem import Problem

_SECTION_STOPS = 80
"""Neighbouring docks are planned together, until they have about so many stops."""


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
        return replace(whole.take(self.stops), scenario=scenario, positions=positions, sensors=own), docks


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
        routes = [_plain_route(problem, each) for each in group if len(each.stops)]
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


def _plain_route(problem: Problem, territory: Section) -> Route | None:
    charge_times = problem.charge_times[territory.stops]
    stops = list(zip(problem.motion.places(territory.positions), charge_times.tolist(), strict=True))
    longest_headway = float((problem.gaps[territory.stops] + charge_times).min())
    dock = territory.docks[len(territory.docks) // 2]
    return to_each_side(problem.motion, problem.vehicles, dock, stops, longest_headway)
