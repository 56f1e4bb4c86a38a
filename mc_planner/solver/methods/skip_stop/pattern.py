"""How often a cluster's passes come, after how many they repeat, and on how many each sensor is charged."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....model.arrays import Floats, Ints
from ...problem import TIE
from .cluster import Cluster

_TOUR_PASSES = np.arange(1, 25)
_CONVOY_PASSES = np.append(_TOUR_PASSES, [30, 36, 42, 48, 60])
_MOST_TOUR_STOPS = 1000
_MOST_CONVOY_STOPS = 20_000
_PATTERN_HEADWAYS = 12
"""How many headways are tried up to the least cycle, and as many above it."""
_HALF_HEADWAYS = 0.15
_PASS_COST = 0.001
"""A longer route must save this share of a vehicle's time for each further pass."""
_LEEWAY = 1.3
_PATTERN_NOISE = 0.012
"""Loads are blurred by about this share of a vehicle's time, so that a second try takes another pattern."""
_MOST_KINDS = 200
"""With more different cycles than this, loads are estimated from cycles rounded down to so many."""


class VisitPattern(NamedTuple):
    passes: int
    """How many passes make the pattern."""
    headway: float
    """Seconds from one pass to the next."""
    load: float
    """About how many vehicles that keeps busy."""


def stops_needed(passes: Ints | int, headways: Floats | float, cycles: Floats) -> Floats:
    """On how many of the passes a sensor is charged. Twice the passes: on the way out and on the way back."""
    every = np.floor(cycles / headways + TIE)
    return np.where(every > 0, np.ceil(passes / np.maximum(every, 1)), 2 * passes)


def tour_pattern(cluster: Cluster, random: np.random.Generator) -> VisitPattern:
    """A visit pattern that leaves one vehicle much time to spare."""
    cycles = cluster.cycles
    if cluster.handovers:
        handover = cluster.handovers[0]
        parts = math.ceil(handover.interval / cycles.min() - TIE)
        fewest = math.ceil(handover.interval / _longest_headway(cluster) / _LEEWAY)
        passes_per_visit = np.arange(min(fewest, parts), parts + 1)
        passes = passes_per_visit * handover.visits
        headways = handover.interval / passes_per_visit
    else:
        headways = _headways(cycles, _longest_headway(cluster))
        if random.random() < _HALF_HEADWAYS:
            headways = _headways(cycles, cycles.min()) / 2
        passes, headways = _every_pair(_TOUR_PASSES, headways)
    times, intervals = _by_kind(*cluster.tasks, len(cycles))
    counts = stops_needed(passes[:, None], headways[:, None], intervals)
    busy = counts @ times.stops + np.minimum(counts, passes[:, None]) @ times.drives
    fits = counts @ times.sensors <= _MOST_TOUR_STOPS
    return _choose(passes, headways, busy / (passes * headways), fits, random)


def convoy_pattern(cluster: Cluster, jitter: float, random: np.random.Generator) -> VisitPattern:
    """A visit pattern for a convoy whose passes may be `jitter` seconds out of step.

    Where a sensor's cycle is less than the headway, every pass waits there for the difference.
    """
    cycles = cluster.cycles
    passes, headways = _every_pair(
        _CONVOY_PASSES, _headways(np.maximum(cycles - jitter, cycles.min()), 2 * cycles.min())
    )
    times, intervals = _by_kind(*cluster.tasks, len(cycles))
    counts = stops_needed(passes[:, None], headways[:, None], intervals - jitter)
    counts = np.minimum(counts, passes[:, None])
    waits = np.maximum(headways[:, None] - intervals, 0.0) @ times.sensors
    busy = counts @ (times.stops + times.drives) + passes * waits
    if cluster.circling:  # The lap is driven on every pass.
        busy += (passes - counts[:, 0]) * cluster.sweep_order.lap_time
    fits = counts @ times.sensors <= _MOST_CONVOY_STOPS
    return _choose(passes, headways, busy / (passes * headways), fits, random)


class _Times(NamedTuple):
    """For each kind of task: the seconds of its stops and of its drives, and the number of its sensors."""

    stops: Floats
    drives: Floats
    sensors: Floats


def _by_kind(times: Floats, intervals: Floats, stop_count: int) -> tuple[_Times, Floats]:
    """Sum the tasks that have one interval. The first `stop_count` are stops."""
    kinds = np.unique(intervals)
    kinds = kinds[:: 1 + len(kinds) // _MOST_KINDS]
    kind = kinds.searchsorted(intervals, side="right") - 1
    stops = np.bincount(kind[:stop_count], times[:stop_count], len(kinds))
    drives = np.bincount(kind[stop_count:], times[stop_count:], len(kinds))
    sensors = np.bincount(kind[:stop_count], minlength=len(kinds))
    return _Times(stops.astype(float), drives.astype(float), sensors.astype(float)), kinds


def _longest_headway(cluster: Cluster) -> float:
    """A sensor that is charged both ways splits a pass in two, as the load lies on either side of it."""
    times, intervals = cluster.tasks
    loads = times / intervals
    count = len(cluster.cycles)
    stops = loads[:count]
    before = stops.cumsum() - stops / 2
    before[1:] += loads[count:].cumsum()
    total = loads.sum() or 1.0
    return float((cluster.cycles * total / np.maximum(before, total - before)).min())


def _headways(cycles: Floats, longest: float) -> Floats:
    """Headways that divide some cycle: some up to the least cycle, and some from there to `longest`."""
    least = cycles.min()
    shorter = np.unique(cycles / np.ceil(cycles / least - TIE))
    halves = np.concatenate([cycles, cycles / 2, [longest]])
    longer = np.unique(halves[(halves > least) & (halves <= longest)])
    return np.append(_thinned(shorter), _thinned(longer))


def _thinned(values: Floats) -> Floats:
    """About `_PATTERN_HEADWAYS` of the values, the last among them."""
    return values[::-1][:: 1 + len(values) // (2 * _PATTERN_HEADWAYS)][:_PATTERN_HEADWAYS]


def _every_pair(passes: Ints, headways: Floats) -> tuple[Ints, Floats]:
    return np.repeat(passes, len(headways)), np.tile(headways, len(passes))


def _choose(
    passes: Ints, headways: Floats, loads: Floats, fits: np.ndarray, random: np.random.Generator
) -> VisitPattern:
    seeming = loads + _PASS_COST * passes + random.normal(0.0, _PATTERN_NOISE, len(passes))
    best = np.where(fits | (passes == passes.min()), seeming, math.inf).argmin()
    return VisitPattern(int(passes[best]), float(headways[best]), float(loads[best]))
