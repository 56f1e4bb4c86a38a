"""Every limit on a timetable, as linear inequalities in its departures and its period."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model import Battery
from ...model.arrays import Floats, Ints
from .lanes import Drives, Lags, Moments, next_in_cycle, slot_lags
from .stations import Stations
from .timetable import Timetable

_AN_INSTANT = 1e-3
"""Seconds. A vehicle that waits for less than this and its ramps need not halt."""
_STIFFNESS = 50
"""No slower timetable mends a conflict or a flat battery, so these cost so many times as much."""


class Aim(NamedTuple):
    """What a timetable is to achieve."""

    stretch: float = 1.0
    """The factor on every gap."""
    consumption: float = 1.0
    """The factor on all energy used."""
    driving_cost: float = 0.0
    """What each vehicle that is driving adds to the penalty."""
    weights: Floats | None = None
    """For each station, a factor on the penalty of the drives from it, and in a second row of its gaps."""
    eased: Floats | float = 1.0
    """For each stop, a further factor on its gap."""


class _Rows(NamedTuple):
    """Inequalities with equally many terms each: `factors` times the variables in `columns` >= `least`."""

    columns: Ints
    factors: Floats
    least: Floats
    spans: Floats
    """The seconds over which each can make up for what it lacks."""


class Limits:
    """Rows of `sides(x) >= least`. x is each halt's departure, the period, and each stay's discharge.

    A vehicle halts at every call, but for a sensor with no charge time that it passes on its way. The rows
    are the drives, then the gaps, and then traffic, slots and energy.
    """

    def __init__(self, stations: Stations, timetable: Timetable, aim: Aim) -> None:
        self.stations = stations
        self.timetable = timetable
        self.aim = aim
        self._weights = np.ones((2, len(stations))) if aim.weights is None else aim.weights
        self._find_drives()
        blocks = [self._drive_rows(), self._gap_rows(aim.stretch * aim.eased), *self._traffic_rows()]
        traffic_end = sum(len(block.least) for block in blocks)
        self.now = np.append(self.halts.departures, timetable.period)
        """The variables as they stand."""
        if stations.battery is not None:
            blocks += self._energy_rows(stations.battery, aim.consumption)

        self.widths = np.concatenate([np.full(len(block.least), block.columns.shape[1]) for block in blocks])
        self.rows = np.arange(len(self.widths)).repeat(self.widths)
        self.columns = np.concatenate([block.columns.ravel() for block in blocks])
        self.factors = np.concatenate([block.factors.ravel() for block in blocks])
        """The terms of all rows, one row after another."""
        self.least = np.concatenate([block.least for block in blocks])
        self.spans = np.concatenate([block.spans for block in blocks])
        self.gap_rows = slice(len(self.halts), len(self.halts) + len(self.visits))
        self.traffic_rows = slice(self.gap_rows.stop, traffic_end)
        self.in_traffic = self.columns[3 * self.gap_rows.stop : 3 * traffic_end].reshape(-1, 3)[:, :2]
        """The two halts of each row of traffic."""

    def sides(self, variables: Floats) -> Floats:
        return np.bincount(self.rows, self.factors * variables[self.columns]).astype(float)

    def retimed(self, variables: Floats) -> Timetable:
        """The timetable at these values, with every drive at full speed."""
        period = float(variables[len(self.halts)])
        departures = variables[: len(self.halts)]
        drive, periods, seconds = self._arrivals
        arrivals = departures[drive] + periods * period + seconds
        leaves = arrivals.copy()
        leaves[self.halting] = departures
        return replace(self.timetable, period=period, arrivals=arrivals, departures=leaves)

    def _find_drives(self) -> None:
        stations = self.stations
        timetable = self.timetable
        at = timetable.stations
        ways = stations.ways(at, at[timetable.following])
        waits = (
            timetable.departures - timetable.arrivals
            > stations.vehicles.max_speed / stations.vehicles.max_accel + _AN_INSTANT
        )
        passes = (stations.least_stands[at] == 0) & (ways * ways[timetable.previous] > 0) & ~waits
        passes[timetable.firsts] = False
        self.halting = np.flatnonzero(~passes)
        self.drive_of: Ints = (~passes).cumsum() - 1
        """For each call, the drive by which its vehicle goes on."""
        self.halts = halts = timetable.take(self.halting)
        self.ways = np.add.reduceat(ways, self.halting)
        targets = halts.stations[halts.following]
        self.laps = stations.laps(halts.stations, targets, self.ways)
        self.durations = stations.times(halts.stations, targets, self.ways)
        self.needs = self.durations + np.maximum(stations.least_stands[targets], self._turning_times())
        """The least time from each departure to the next."""

        drive = self.drive_of[timetable.previous]
        seconds = self.durations[drive]
        if passes.any():
            own = drive[passes]
            driven = ways.cumsum() - ways
            behind = driven[passes] - driven[self.halting[own]]
            seconds[passes] = stations.passing_times(
                halts.stations[own], at[passes], targets[own], behind, self.ways[own]
            )
        self._arrivals = Moments(drive, -timetable.wraps[timetable.previous], seconds)
        self._departures = Moments(self.drive_of, np.zeros_like(drive), seconds * passes)

    def _turning_times(self) -> Floats | float:
        """How long the vehicle must stand after each drive, to turn round."""
        turning_time = self.stations.vehicles.turning_time
        if not turning_time:
            return 0.0
        headings = np.sign(self.ways)
        while (still := headings == 0).any() and (earlier := headings[self.halts.previous[still]]).any():
            headings[still] = earlier
        return np.where(headings * self.ways[self.halts.following] < 0, turning_time, 0.0)

    def _lag_rows(self, lags: Lags, spans: Floats | float) -> _Rows:
        columns = np.empty((len(lags.least), 3), dtype=np.int64)
        columns.T[:] = lags.earlier, lags.later, np.full_like(lags.later, len(self.halts))
        factors = np.empty(columns.shape)
        factors[:, :2] = -1.0, 1.0
        factors[:, 2] = lags.periods
        return _Rows(columns, factors, lags.least, spans + np.zeros(len(columns)))

    def _drive_rows(self) -> _Rows:
        halts = self.halts
        self.typical = float(self.needs.mean()) or 1.0
        lags = Lags(np.arange(len(halts)), halts.following, halts.wraps, self.needs)
        spans = np.maximum(self.needs, self.typical / 2) / self._weights[0, halts.stations]
        return self._lag_rows(lags, spans)

    def _gap_rows(self, stretch: Floats | float) -> _Rows:
        """A vehicle leaves a stop no sooner than one gap before the next arrives."""
        timetable = self.timetable
        self.visits = visits = np.flatnonzero(~self.stations.is_dock[timetable.stations])
        stops = timetable.stations[visits]
        after, shifts = next_in_cycle(stops, timetable.arrivals[visits], timetable.period)
        self.gaps = (self.stations.stops.gaps * stretch)[stops]
        next_arrivals = self._arrivals.take(visits[after], shifts)
        lags = Lags.between(next_arrivals, self._departures.take(visits), -self.gaps)
        return self._lag_rows(
            lags, self.gaps / self.stations.stops.priorities[stops] / self._weights[1, stops]
        )

    def _traffic_rows(self) -> Iterator[_Rows]:
        stations = self.stations
        halts = self.halts
        targets = halts.stations[halts.following]
        departures, arrivals = halts.drive_times()
        drives = Drives(
            period=halts.period,
            origins=stations.clock[halts.stations],
            targets=stations.clock[targets] + self.laps * stations.lap_time,
            durations=self.durations,
            departures=departures,
            arrivals=arrivals,
            following=halts.following,
            wraps=halts.wraps,
            loops=halts.loops,
            vehicles=halts.vehicles[halts.loops],
            docked=stations.is_dock[halts.stations],
            manoeuvres=stations.manoeuvres[halts.stations],
        )
        span = self.typical / _STIFFNESS
        if stations.lane is not None and halts.fleet > 1:
            yield self._lag_rows(stations.lane.lags(drives), span)
        for dock in np.unique(targets[stations.is_dock[targets] & (stations.slots[targets] < halts.fleet)]):
            leading_in = np.flatnonzero(targets == dock)
            yield self._lag_rows(slot_lags(drives, leading_in, stations.slots[dock]), span)

    def _energy_rows(self, battery: Battery, consumption: float) -> list[_Rows]:
        """A **sortie** leads from one stay to the next. The stay need not fill the battery again.

        Energy is counted in seconds of the best dock. All standing is taken to be at a sensor.
        """
        stations = self.stations
        halts = self.halts
        stays = np.flatnonzero(stations.is_dock[halts.stations])
        docked = halts.take(stays)
        ends = stays[docked.following]
        last_drives = halts.previous[ends]
        unit = stations.powers.max()
        sortie_of = np.cumsum(stations.is_dock[halts.stations]) - 1
        before_any_stay = np.arange(len(halts)) < stays[docked.firsts][halts.loops]
        sortie_of[before_any_stay] = docked.previous[docked.firsts][halts.loops[before_any_stay]]

        # A sortie uses `standing` for each second until its last drive sets off, and `fixed` on top.
        standing = consumption * (battery.idle_power + battery.charge_power) / unit
        driving = battery.drive_energy * abs(self.ways) - battery.charge_power * self.durations
        coming_out = stations.manoeuvres[docked.stations]
        going_in = coming_out[docked.following]
        joules = np.bincount(sortie_of, driving) + battery.idle_power * (coming_out + going_in)
        fixed = consumption * joules / unit + standing * self.durations[last_drives]
        periods_out = docked.wraps - halts.wraps[last_drives]

        # The stay at its end gains `power` for each second between its manoeuvres.
        power = stations.powers[halts.stations[ends]] / unit
        not_charging = self.durations[last_drives] + 2 * going_in

        period = np.full_like(stays, len(halts))
        discharges = period + 1 + np.arange(len(stays))
        self.now = np.append(self.now, np.zeros(len(stays)))
        columns = np.column_stack(
            [stays, last_drives, period, discharges, ends, discharges[docked.following]]
        )
        uses = _table(standing, -standing, -standing * periods_out, -1.0, 0.0, 0.0)
        gains = _table(0.0, -power, power * halts.wraps[last_drives], 0.0, power, 1.0)
        between_stays = docked.departures[docked.following] + docked.wraps * halts.period - docked.departures
        spans = np.maximum(between_stays, self.typical)
        refilled = _Rows(columns, uses + gains, fixed + power * not_charging, spans)
        never_too_empty = _Rows(
            columns[:, :4], uses[:, :4], fixed - battery.usable / unit, spans / _STIFFNESS
        )
        never_overfull = _Rows(discharges[:, None], np.ones((len(stays), 1)), np.zeros(len(stays)), spans)
        return [refilled, never_too_empty, never_overfull]


def _table(*columns: Floats | float) -> Floats:
    return np.column_stack(np.broadcast_arrays(*columns))
