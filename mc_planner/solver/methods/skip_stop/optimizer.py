"""From a cluster to a tour or a convoy that serves it: draft one, and repair it by local search."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ...budget import Budget
from .cluster import Cluster
from .convoy import SkipStopConvoy
from .draft import drafted_tour
from .insertion import inserted
from .pattern import convoy_pattern, tour_pattern
from .tour import SkipStopTour, strain

_TEMPERATURE = 0.004
"""A move that lengthens the gaps by about this share is still taken."""
_PAIRS = 0.3
"""The share of moves that place two sensors again, and not one."""
_OWN_GAP = 0.2
"""The share of moves that place the late sensor itself again, and not one that delays it."""
_VERY_LATE = 0.03
"""A tour that is late by this share gets half the patience."""
_LIGHT_LOAD = 0.8
_REPAIRABLE = 20
"""With less load than `_LIGHT_LOAD`, a tour is late for the order of its stops, which moves can repair. Its
lateness is divided by 1 and this many times the difference."""
_LEAST_IMPROVEMENT = 0.05
"""Patience is renewed by a move that makes up this share of the lateness."""
_IDLE_MOVES = 9
"""How many moves may bring no progress at the first try. It grows with the root of the tries."""
_NEAR_MISS = 0.015
"""A cluster that failed by this share gets half as many tries as the effort allows."""
_DRAFT_SHARE = 0.01
"""What a draft that is not repaired counts for, in tries."""
_REUSE = 0.5
"""How often a late draft is set against an earlier tour of nearly the same sensors."""
_IN_COMMON = 0.9
"""The share of a cluster's sensors, less two, that such a tour must have."""
_JITTERS = (0, 0, 1, 3)
"""By how many stops a convoy's passes may be out of step. One is drawn for each try."""
_LEAST_MISS = 1.005
"""The stretch put down for a convoy that has the time for its stops, but cannot be kept in step."""

# Work, in units of about a millisecond.
_PATTERN_WORK = 0.25
_DRAFT_WORK = 0.25
_DRAFT_WORK_PER_SENSOR = 0.02
_MOVE_WORK = 0.2
_WAITS_WORK = 0.2
_STOPS_PER_WORK = 1000


@dataclass
class ClusterResult:
    """The best that came of a cluster so far."""

    service: SkipStopTour | SkipStopConvoy | None = None
    stretch: float = math.inf
    tries: float = 0.0

    def deserves_try(self, cluster: Cluster, effort: int) -> bool:
        lateness = max(self.stretch - 1, 0.0) / _repairability(cluster)
        return not self.tries or self.tries + 1 / 2 <= effort / (1 + lateness / _NEAR_MISS)

    @property
    def on_time(self) -> bool:
        return self.service is not None and self.service.on_time


def _repairability(cluster: Cluster) -> float:
    return 1.0 if cluster.is_convoy else 1 + _REPAIRABLE * max(_LIGHT_LOAD - cluster.load, 0.0)


class TourOptimizer:
    """Serves the clusters of one sweep order, and remembers what came of each."""

    def __init__(self, random: np.random.Generator, budget: Budget) -> None:
        self._random = random
        self._budget = budget
        self._outcomes: dict[Hashable, ClusterResult] = {}
        self._latest_from: dict[int, SkipStopTour] = {}
        self._latest_to: dict[int, SkipStopTour] = {}

    def serve(self, cluster: Cluster, effort: int, similar: ClusterResult | None = None) -> ClusterResult:
        """The nearer a miss and the greater `effort`, the more tries it gets in all. Effort 0 only drafts."""
        outcome = self._outcomes.setdefault(cluster.key, ClusterResult())
        while not outcome.on_time and outcome.deserves_try(cluster, effort) and not self._budget.spent:
            outcome.tries += 1 if effort else _DRAFT_SHARE
            service: SkipStopTour | SkipStopConvoy | None
            if cluster.is_convoy:
                service, stretch = self._convoy(cluster)
            else:
                service = self._tour(
                    cluster, outcome.tries, [outcome.service, similar.service if similar else None]
                )
                stretch = service.stretch
            if stretch < outcome.stretch or (service is not None and service.on_time):
                outcome.service = service
                outcome.stretch = stretch
        return outcome

    def _convoy(self, cluster: Cluster) -> tuple[SkipStopConvoy | None, float]:
        jitter = self._random.choice(_JITTERS) * float(cluster.sweep_order.costs[cluster.sensors].mean())
        pattern = convoy_pattern(cluster, jitter, self._random)
        self._budget.spend(_PATTERN_WORK + len(cluster.sensors) / _STOPS_PER_WORK)
        if pattern.load > cluster.vehicle_count:
            return None, pattern.load / cluster.vehicle_count
        convoy = SkipStopConvoy(cluster, pattern, jitter, self._random)
        self._budget.spend(2 * _DRAFT_WORK + _DRAFT_WORK_PER_SENSOR * len(cluster.sensors))
        convoy.find_waits(self._budget)
        return (convoy, 1.0) if convoy.on_time else (None, max(convoy.stretch, _LEAST_MISS))

    def _tour(
        self, cluster: Cluster, tries: float, earlier: list[SkipStopTour | SkipStopConvoy | None]
    ) -> SkipStopTour:
        first, last = cluster.sensors[[0, -1]].tolist()
        tour = drafted_tour(cluster, tour_pattern(cluster, self._random), self._random)
        self._budget.spend(_PATTERN_WORK + _DRAFT_WORK + _DRAFT_WORK_PER_SENSOR * len(cluster.sensors))
        if tries < 1:
            return tour
        if not tour.on_time and self._random.random() < _REUSE:
            earlier = [*earlier, self._latest_from.get(first), self._latest_to.get(last)]
            adapted = self._adapted(cluster, [old for old in earlier if isinstance(old, SkipStopTour)])
            if adapted is not None and adapted.soft_stretch < tour.soft_stretch:
                tour = adapted
        tour = self._repaired(tour, _IDLE_MOVES * math.sqrt(tries))
        if tour.on_time:
            self._latest_from[first] = self._latest_to[last] = tour
        return tour

    def _adapted(self, cluster: Cluster, tours: list[SkipStopTour]) -> SkipStopTour | None:
        """One of `tours`, less the sensors that are not in `cluster`, and with those that it lacks."""
        wanted = set(cluster.own.tolist())
        most_missing = min((1 - _IN_COMMON) * len(wanted) + 2, len(wanted) - 1)
        for index in self._random.permutation(len(tours)):
            old = tours[index]
            missing = wanted.difference(old.cluster.own.tolist())
            if old.cluster.handovers == cluster.handovers and len(missing) <= most_missing:
                nearest = cluster.sensors.take(cluster.sensors.searchsorted(old.stops), mode="clip")
                tour = SkipStopTour(cluster, old.stops[nearest == old.stops])
                for sensor in sorted(missing):
                    tour = self._with(tour, sensor)
                return tour
        return None

    def _repaired(self, tour: SkipStopTour, patience: float) -> SkipStopTour:
        """Anneal until the tour is on time, or about `patience` moves have brought no progress."""
        far_off = _VERY_LATE * _repairability(tour.cluster)
        best = tour
        record = tour.soft_stretch
        idle_moves = 0
        may_change = len(tour.cluster.sensors) > 2 and len(tour.cluster.own) > 0
        while may_change and not best.on_time and not self._budget.spent:
            lateness = max(best.stretch - 1, 0.0)
            idle_moves += 1
            if idle_moves >= patience / (1 + lateness / far_off):
                break
            trial = self._moved(tour)
            if trial.soft_stretch <= tour.soft_stretch * (1 + _TEMPERATURE * self._random.exponential()):
                tour = trial
            if trial.stretch < best.stretch or (trial.on_time and not best.on_time):
                best = trial
            if trial.soft_stretch < record - _LEAST_IMPROVEMENT * lateness - 1e-6:
                record = trial.soft_stretch
                idle_moves = 0
        return best

    def _moved(self, tour: SkipStopTour) -> SkipStopTour:
        """The tour with one or two sensors placed again. The first has a stop in a gap that is too long."""
        random = self._random
        weights = strain(tour.stretches).cumsum()
        stop = int(weights.searchsorted(random.random() * weights[-1]))
        if random.random() > _OWN_GAP:
            stop = int(random.integers(stop, tour.returns[stop])) % len(tour)
        own = tour.cluster.own
        sensor = int(tour.stops[stop] if tour.movable[stop] else own[random.integers(len(own))])
        second = random.integers(len(tour))
        other = int(tour.stops[second])
        if random.random() < _PAIRS and other != sensor and tour.movable[second]:
            without_other = tour.keeping(tour.stops != other)
            return self._with(self._placed_again(without_other, sensor), other)
        return self._placed_again(tour, sensor)

    def _placed_again(self, tour: SkipStopTour, sensor: int) -> SkipStopTour:
        kept = tour.stops != sensor
        rest = tour.keeping(kept)
        one_stop = (tour.busy_time - rest.busy_time) / (len(tour) - len(rest))
        regained = np.maximum(tour.busy_gaps[kept] - rest.busy_gaps - one_stop, 0.0)
        self._pay_for_move(tour)
        return inserted(rest, sensor, self._random, regained)

    def _with(self, tour: SkipStopTour, sensor: int) -> SkipStopTour:
        self._pay_for_move(tour)
        return inserted(tour, sensor, self._random)

    def _pay_for_move(self, tour: SkipStopTour) -> None:
        waits_work = _WAITS_WORK if tour.cluster.handovers else 0.0
        self._budget.spend(_MOVE_WORK + waits_work + len(tour) / _STOPS_PER_WORK)
