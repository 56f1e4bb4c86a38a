"""Judge a plan from anywhere, exactly and for all time. Shares no logic with the methods."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..model import Plan, Routes, Scenario
from ..model.arrays import Floats, Ints, frozen
from .pieces import (
    MOST_PAIRS,
    RELATIVE,
    SAME_PLACE,
    Pieces,
    TooLargeError,
    marks_within,
    run_starts,
    time_blur,
)
from .separation import closer_than
from .visits import worst_gaps

MOST_LAPS = 1000
"""How many track lengths from position 0 a route may go; further out, rounding would blur `SAME_PLACE`."""
HUGE = 1e100
"""The largest number in a knot, and one over the briefest piece, so that squares stay finite."""
MOST_LISTED = 20
"""How many problems of one kind a verdict spells out."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the verifier found."""

    drivable: bool
    """The plan is well formed, and every vehicle limit holds."""
    gaps: Floats
    """Each sensor's worst gap in seconds; infinite if it is never visited, or the plan is malformed."""
    stretch: float
    """The worst gap over its period."""
    late: Ints
    """The sensors whose gap is longer than allowed."""
    problems: tuple[str, ...]
    """What breaks, in sentences."""

    @property
    def valid(self) -> bool:
        """The plan is drivable and meets every deadline."""
        return self.drivable and not len(self.late)


def verify(scenario: Scenario, plan: Plan) -> Verdict:
    """Judge the plan's routes against `scenario`. Nothing that the plan says of itself is believed."""
    return verify_routes(scenario, plan.routes, plan.given_names)


def verify_routes(scenario: Scenario, routes: Routes, names: Sequence[str] | None = None) -> Verdict:
    """Judge routes against `scenario`; `names` are their vehicles', in the order of `routes.phases`."""
    check = _Check(scenario, routes, names)
    gaps = np.full(len(scenario.sensors), np.inf)
    with np.errstate(all="ignore"):  # Absurd numbers may overflow; each test is worded so that they fail it.
        faults = list(islice(check.format(), MOST_LISTED))
        readable = not faults
        if readable and len(routes):
            pieces = Pieces.of(routes)
            try:
                faults += check.fleet()
                faults += check.range(pieces)
                faults += check.speed(pieces)
                faults += check.acceleration()
                if (abs(pieces.origin) <= MOST_LAPS * scenario.track.length).all():
                    gaps = worst_gaps(scenario, routes, pieces)
                    faults += check.corners(pieces)
                    faults += check.spacing(pieces)
            except TooLargeError:
                readable = False
                faults.append(f"the plan is too large to verify: it has over {MOST_PAIRS:,} events a period")
    grace = check.near / scenario.vehicles.max_speed
    late = np.flatnonzero(~(gaps <= scenario.allowed_gaps * (1 + RELATIVE) + grace))
    problems = (*faults, *(check.deadlines(gaps, late) if readable else ()))
    return Verdict(not faults, frozen(gaps), float(np.max(gaps / scenario.sensors.periods)), late, problems)


class _Check:
    """Each method yields a sentence for each breach of one rule."""

    def __init__(self, scenario: Scenario, routes: Routes, names: Sequence[str] | None) -> None:
        self.scenario, self.routes, self.names = scenario, routes, names
        self.track, self.limits = scenario.track, scenario.vehicles
        self.near = SAME_PLACE * self.track.length

    def format(self) -> Iterator[str]:
        routes = self.routes
        if routes.knots.shape[1:] != (3,) or routes.phases.ndim != 1:
            yield "each knot must be [time, position, speed], and each phase one number"
            return
        if self.names is not None and len(self.names) != routes.vehicle_count:
            yield f"the plan has {routes.vehicle_count} vehicles and {len(self.names)} names"
            return
        idle, short = np.diff(routes.phase_starts) < 1, np.diff(routes.knot_starts) < 2
        yield from (f"route {route} has no vehicle" for route in np.flatnonzero(idle))
        yield from (f"route {route} has fewer than two knots" for route in np.flatnonzero(short))
        if idle.any() or short.any():
            return
        for vehicle in np.flatnonzero(~np.isfinite(routes.phases)).tolist():
            yield f"{self._vehicle(vehicle)} has a phase that is not a finite number"
        if not -HUGE <= routes.knots.min(initial=0) <= routes.knots.max(initial=0) <= HUGE:
            for route, _ in self._at_knots((abs(routes.knots) <= HUGE).sum(axis=1) < 3):
                yield f"{route} has a knot that is not a finite number, or is beyond {HUGE:g}"
            return

        t, s, _ = routes.knots.T
        first, last = routes.knot_starts[:-1], routes.knot_starts[1:] - 1
        for index in np.flatnonzero((t[first] != 0) | (t[last] <= 0)).tolist():
            yield f"{self._route(index)} must run from time 0 to a period above 0"
        step = np.diff(t)
        step[last[:-1]] = 1.0
        if (step < 1 / HUGE).any():
            for route, _ in self._at_knots((step > 0) & (step < 1 / HUGE)):
                yield f"{route} has knots under {1 / HUGE:g} s apart, which is too little to verify"
            for route, knot in self._at_knots(step < 0):
                yield f"{route} has knots out of order: time goes back after {t[knot]:g} s"
            for route, knot in self._at_knots((step == 0) & (abs(np.diff(s)) > self._slop(t[1:]))):
                yield f"{route} jumps from {s[knot]:g} to {s[knot + 1]:g} m in no time"
        advance = s[last] - s[first]
        laps = np.round(advance / self.track.length) * self.track.ring
        for index in np.flatnonzero(~(abs(advance - laps * self.track.length) <= self.near)).tolist():
            yield f"{self._route(index)} does not repeat: it ends {advance[index]:.10g} m from where it began"

    def fleet(self) -> Iterator[str]:
        count, at_hand = self.routes.vehicle_count, self.limits.names
        if at_hand is not None and count > len(at_hand):
            yield f"the plan uses {count} vehicles, but the fleet has {len(at_hand)}"
        twice = [name for name, uses in Counter(self.names or ()).items() if uses > 1]
        yield from (f"vehicle {name!r} is in the plan more than once" for name in twice[:MOST_LISTED])

    def range(self, pieces: Pieces) -> Iterator[str]:
        length = self.track.length
        if self.track.ring:
            for route, _ in self._at(pieces, ~(np.maximum(-pieces.low, pieces.high) <= MOST_LAPS * length)):
                yield f"{route} goes over {MOST_LAPS} laps from position 0, which is too far to verify"
            return
        for route, at in self._at(
            pieces, ~((pieces.low >= -self.near) & (pieces.high <= length + self.near))
        ):
            place = pieces.low[at] if pieces.low[at] < -self.near else pieces.high[at]
            yield f"{route} leaves the line, which runs from 0 to {length:g} m, for {place:.10g} m"

    def speed(self, pieces: Pieces) -> Iterator[str]:
        top = self.limits.max_speed
        fastest = np.maximum(abs(pieces.speed), abs(pieces.final_speed))
        breached = ~(fastest <= top * (1 + RELATIVE))
        doubt = np.flatnonzero(breached & (abs(pieces.speed) <= top * (1 + RELATIVE)))
        breached[doubt] = ~(fastest[doubt] - self._speed_slop(pieces, doubt) <= top * (1 + RELATIVE))
        for route, at in self._at(pieces, breached):
            yield f"{route} reaches a speed of {fastest[at]:.10g} m/s, above max_speed {top:g}"

    def corners(self, pieces: Pieces) -> Iterator[str]:
        """Speed is monotone along a piece, so under one limit it peaks at an end of the piece or limit."""
        edges, limits = self.scenario.speed_limits
        if (limits == self.limits.max_speed).all():
            return
        low, high = pieces.low + self.near, pieces.high - self.near
        moving = np.flatnonzero(low < high)
        crosser, _, edge = marks_within(self.track, edges[:-1], low[moving], high[moving])
        piece = np.concatenate([moving, moving, moving[crosser], moving[crosser]])
        place = np.concatenate([low[moving], high[moving], edge - self.near, edge + self.near])
        place = np.clip(place, low[piece], high[piece])
        limit = limits[np.searchsorted(edges[1:-1], self.track.wrap(place), side="right")]
        speed = pieces.passing(piece, place)[1]
        excess = speed - self._speed_slop(pieces, piece) > limit + RELATIVE * self.limits.max_speed
        breaches = np.flatnonzero(excess & (limit < self.limits.max_speed))
        routes, firsts = np.unique(pieces.route[piece[breaches]], return_index=True)
        for route, at in zip(routes[:MOST_LISTED], breaches[firsts], strict=False):
            yield (
                f"{self._route(route)} takes the corner at {self.track.wrap(place[at]):g} m at "
                f"{speed[at]:.10g} m/s, where max_turn_rate allows {limit[at]:.10g}"
            )

    def acceleration(self) -> Iterator[str]:
        """Judged on the knots' own speeds, so that no piece is too brief to be checked."""
        most, routes = self.limits.max_accel, self.routes
        if most == math.inf:
            return
        t, s, v = routes.knots.T.copy()
        last = routes.knot_starts[1:] - 1
        v[last] = v[routes.knot_starts[:-1]]
        dt, change = np.diff(t), abs(np.diff(v))
        blur = time_blur(t[1:])
        pace = abs(v[:-1]) + abs(v[1:])
        drift = abs(np.diff(s) - (v[:-1] + v[1:]) / 2 * dt)
        jumps = (dt >= 0) & ~(drift <= self._slop(t[1:]) + RELATIVE * pace * dt)
        for route, knot in self._at_knots(jumps):
            yield f"{route} changes speed at once at {t[knot + 1]:g} s, which max_accel {most:g} forbids"
        hard = (dt >= 0) & ~jumps & ~(change <= most * (dt * (1 + RELATIVE) + blur) + RELATIVE * pace)
        for route, knot in self._at_knots(hard):
            rate = change[knot] / dt[knot]
            yield f"{route} accelerates at {rate:.10g} m/s^2 from {t[knot]:g} s, above max_accel {most:g}"

    def spacing(self, pieces: Pieces) -> Iterator[str]:
        if spacing := self.limits.spacing:
            least = max(spacing * (1 - RELATIVE) - self.near, spacing / 2)
            for one, other, gap in islice(closer_than(least, self.track, self.routes, pieces), MOST_LISTED):
                how = f"come within {gap:.10g} m of" if gap > 0 else "run into"
                pair = f"{self._vehicle(one)} and {self._vehicle(other)}"
                yield f"{pair} {how} each other, but spacing is {spacing:g} m"

    def deadlines(self, gaps: Floats, late: Ints) -> Iterator[str]:
        allowed, charge_time = self.scenario.allowed_gaps, self.limits.charge_time
        for index in late[np.argsort(-gaps[late] / allowed[late], kind="stable")[:MOST_LISTED]]:
            sensor = f"sensor {self.scenario.sensors.ids[index]!r}"
            if math.isfinite(gaps[index]):
                yield f"{sensor} has a gap of {gaps[index]:.10g} s, but may have {allowed[index]:.10g} s"
            elif charge_time:
                yield f"{sensor} is never visited: no vehicle stops there for charge_time {charge_time:g} s"
            else:
                yield f"{sensor} is never visited"
        if len(late) > MOST_LISTED:
            yield f"{len(late) - MOST_LISTED} more sensors miss their deadlines"

    def _slop(self, times: Floats) -> Floats:
        """The distance that rounding may hide at these route times, capped against vast periods."""
        return self.near + np.minimum(self.limits.max_speed * time_blur(times), 1e-6 * self.track.length)

    def _speed_slop(self, pieces: Pieces, at: Ints) -> Floats:
        return 2 * self._slop(pieces.start[at] + pieces.duration[at]) / pieces.duration[at]

    def _at(self, pieces: Pieces, breached: np.ndarray) -> Iterator[tuple[str, int]]:
        """Each route that has a breached piece, and the first such piece."""
        at = np.flatnonzero(breached)
        for piece in at[run_starts(pieces.route[at])][:MOST_LISTED]:
            yield self._route(pieces.route[piece]), piece

    def _at_knots(self, breached: np.ndarray) -> Iterator[tuple[str, int]]:
        """Each route that has a breached knot, and the first such knot."""
        at = np.flatnonzero(breached)
        route = np.searchsorted(self.routes.knot_starts, at, side="right") - 1
        for first in run_starts(route)[:MOST_LISTED]:
            yield self._route(route[first]), at[first]

    def _route(self, index: int) -> str:
        return f"route {index} ({self._vehicle(self.routes.phase_starts[index])})"

    def _vehicle(self, index: int) -> str:
        return f"vehicle {f'mc{index}' if self.names is None else self.names[index]!r}"
