"""The charge of a vehicle's own battery along its route, once it repeats."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ..model import Battery, Dock, Route, Routes, Scenario
from ..model.arrays import Floats, frozen
from .context import CheckContext
from .runs import Mask, marks_within
from .visits import charge_reach


@dataclass(frozen=True, eq=False)
class ChargeCurve:
    """The energy in the battery over one period of a route. A vehicle's is `at(time + phase)`.

    For a route that uses more than it gains, this is the first period after a full battery.
    """

    times: Floats
    """Route times from 0 to the period."""
    energies: Floats
    """Joules at each of `times`. In between, the energy only rises or only falls."""
    used: float
    """The joules that a period takes."""
    spare: float
    """The joules that the docks could give in a period, less those used."""
    lasts: bool
    """Whether the route gains what it uses."""

    @property
    def lowest(self) -> float:
        """The fewest joules for all time: 0 for a route that runs flat."""
        return max(float(self.energies.min()), 0.0) if self.lasts else 0.0

    def at(self, times: ArrayLike) -> Floats:
        """Joules at route times, which may lie in any period. A ramp's use is spread evenly over it."""
        return np.interp(np.asarray(times, dtype=float) % self.times[-1], self.times, self.energies)


_CURVES: WeakKeyDictionary[CheckContext, tuple[ChargeCurve, ...]] = WeakKeyDictionary()
"""Both the rule and the verdict ask for a context's curves."""


def charge_curve(scenario: Scenario, route: Route, docks: tuple[Dock, ...] = ()) -> ChargeCurve | None:
    """The curve of one well-formed route; None with no battery. `docks` are those that the planner placed."""
    curves = charge_curves(CheckContext.of(scenario, Routes.of([route]), docks=docks))
    return curves[0] if curves else None


def charge_curves(context: CheckContext) -> tuple[ChargeCurve, ...]:
    """A curve for each route; none where the vehicles have no battery."""
    battery = context.limits.battery
    if battery is None:
        return ()
    if context not in _CURVES:
        used = _energy_used(context, battery)
        _CURVES[context] = tuple(
            _curve(context, battery, route, used) for route in range(len(context.routes))
        )
    return _CURVES[context]


def _energy_used(context: CheckContext, battery: Battery) -> Floats:
    """The joules that each piece takes."""
    pieces = context.pieces
    idling = battery.idle_power * pieces.duration
    driving = battery.drive_energy * pieces.distance
    charging = battery.charge_power * _stands_at_a_sensor(context) * time_at_work(context)
    return np.where(pieces.docked, 0.0, idling + driving + charging)


def time_at_work(context: CheckContext) -> Floats:
    """The seconds of each piece that are in no stay and no manoeuvre."""
    pieces = context.pieces
    seconds = pieces.duration.copy()
    for route, stays in context.manoeuvres_as_stays.routes.docked.items():
        if not stays:
            continue
        own = pieces.of_route(route)
        edges = np.array([(stay.start, stay.end) for stay in stays]).ravel()
        within_a_stay = np.arange(len(edges)) % 2
        away_by_edge = np.cumsum(np.diff(edges, prepend=0.0) * within_a_stay)
        piece_edges = np.append(pieces.start[own], context.periods[route])
        seconds[own] -= np.diff(np.interp(piece_edges, edges, away_by_edge))
    return np.maximum(seconds, 0.0)


def _stands_at_a_sensor(context: CheckContext) -> Mask:
    pieces = context.pieces
    _, positions = context.scenario.sensors.along_track
    standing = np.flatnonzero(context.still)
    reach = charge_reach(context)
    found, _, _ = marks_within(
        context.track, positions, pieces.low[standing] - reach, pieces.high[standing] + reach
    )
    at_a_sensor = np.zeros(len(pieces), dtype=bool)
    at_a_sensor[standing[found]] = True
    return at_a_sensor


def _dock_power(context: CheckContext, route: int, own: slice) -> Floats:
    """The watts that the route's dock offers during each of its `own` pieces."""
    pieces = context.pieces
    stays = context.routes.docked.get(route, ())
    powers = np.array([0.0, *(context.docks[stay.dock].power for stay in stays)])
    middles = pieces.start[own] + pieces.duration[own] / 2
    stays_begun = np.searchsorted([stay.start for stay in stays], middles, side="right")
    return powers[stays_begun] * pieces.docked[own]


def _curve(context: CheckContext, battery: Battery, route: int, all_used: Floats) -> ChargeCurve:
    """A battery that gains what it uses is full once in each period, so it repeats from the second on."""
    pieces = context.pieces
    own = pieces.of_route(route)
    power = _dock_power(context, route, own)
    offered = power * pieces.duration[own]
    used = float(all_used[own].sum())
    spare = float(offered.sum()) - used
    lasts = spare >= -energy_blur(context, battery, route, used)

    # No stay gives more than a full battery. Saying so keeps a vast stay from blurring the sums.
    drawn = all_used[own] - np.minimum(offered, battery.capacity)
    missing = _missing(drawn, 0.0)
    if lasts:
        missing = _missing(drawn, missing[-1])

    times = np.append(pieces.start[own], context.periods[route])
    fills = np.flatnonzero((missing[:-1] > 0) & (missing[:-1] < offered))
    times = np.insert(times, fills + 1, times[fills] + missing[fills] / power[fills])
    missing = np.insert(missing, fills + 1, 0.0)
    return ChargeCurve(frozen(times), frozen(battery.capacity - missing), used, spare, lasts)


def _missing(drawn: Floats, at_first: float) -> Floats:
    """How far the battery is from full before and after each piece. What it cannot hold is lost."""
    unlimited = at_first + np.append(0.0, np.cumsum(drawn))
    lost = np.minimum.accumulate(np.minimum(unlimited, 0.0))
    return unlimited - lost


def energy_blur(context: CheckContext, battery: Battery, route: int, energy: float) -> float:
    """The joules that are forgiven of so much `energy` on a route."""
    stays = context.routes.docked.get(route, ())
    powers = sum(context.docks[stay.dock].power + battery.idle_power for stay in stays)
    return context.tolerance.share * energy + 2 * context.tolerance.time * powers
