"""Fleet sizes that no valid plan can beat, each with its reason. The proofs are in docs/bounds.md.

Every bound is worked out for vehicles that only the speed limits bind, since the other limits only make a
plan harder to find; `workload` and `pivot` also gain from `charge_time`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...model.arrays import Ints
from ..budget import Budget
from ..lattice import sat_installed
from ..layout import Layout
from ..problem import Problem
from .refute import left_alone, too_few

_DOUBT = 1e-8
"""The share by which gaps are lengthened and totals lowered: above any rounding, and the verifier's grace."""
_MOST_NAMED = 8
_MOST_SENSORS = 50_000
"""Past this many sensors only the cheapest bounds run: one pass of the others would overrun a deadline."""
_MOST_REFUTED = 14
"""The largest fleet that is refuted as a whole."""
_EFFORTS = ((5, 3, 2), (8, 5, 4), (12, 8, 6), (18, 12, 9), (28, 12, 12))
"""For each round: ticks to a typical gap, typical gaps to the horizon, and vehicles to a triangle."""


@dataclass(frozen=True)
class Bound:
    """No valid plan has fewer than `count` vehicles."""

    count: int
    reason: str


def lower_bound(problem: Problem, budget: Budget) -> Bound:
    """The best bound that `budget` proves. With an empty one it takes near-linear time."""
    layout = _lenient(Layout.of(problem))
    best = circulation(problem, layout, [layout.chain()]) if problem.ring else pivot(problem, layout)
    if problem.vehicles.charge_time:
        best = max(best, workload(problem, layout), key=lambda bound: bound.count)
    if not budget.spent:
        for bound in stronger_bounds(problem, best.count, budget):
            best = bound or best
            if budget.spent:
                break
    return best


def stronger_bounds(problem: Problem, count: int, budget: Budget) -> Iterator[Bound | None]:
    """Ever higher bounds above `count`, with None after each step that proved nothing new."""
    if len(problem) > _MOST_SENSORS:
        return
    layout = _lenient(Layout.of(problem))
    if (
        problem.ring
        and (bound := circulation(problem, layout, _telling_chains(layout, budget))).count > count
    ):
        count = bound.count
        yield bound
    if not sat_installed():
        return
    # The lattice is lenient by itself, and needs the ties as they are to find a tick that fits them.
    behind, ahead, exact = layout.behind(), layout.ahead(), Layout.of(problem)
    for ticks, gaps, depth in _EFFORTS:
        tick = layout.pace / ticks
        while count <= _MOST_REFUTED and count < len(problem):
            sensors = too_few(exact, count, tick, gaps * layout.pace, budget.share(4 * ticks**2))
            if sensors is None:
                yield None
                break
            yield Bound(
                count + 1,
                f"an exhaustive search shows that {count} cannot serve {_named(problem, sensors)}, "
                "even with distances rounded down and periods rounded up",
            )
            count += 1
        if problem.ring or count <= _MOST_REFUTED // 2:
            continue
        for side, counts in ((exact, behind), (exact.mirrored(), ahead[::-1])):
            for raised in _triangles(side, counts, tick, depth, budget):
                if raised and (behind + ahead).max() >= count:
                    at = int(np.argmax(behind + ahead))
                    count = int(behind[at] + 1 + ahead[at])
                    yield Bound(
                        count,
                        f"a vehicle that visits {_named(problem, np.array([at]))} needs "
                        f"{behind[at]} others before it and {ahead[at]} beyond it, as exhaustive "
                        "searches of a few sensors at a time show",
                    )
                yield None


def pivot(problem: Problem, layout: Layout) -> Bound:
    """Lines: a sensor, and a chain of sensors on each side of it that each add a vehicle.

    Number the vehicles from left to right. If one goes more than half a gap beyond a sensor, then neither it
    nor any further right is back in time, so an earlier one reaches that sensor. The same holds leftwards.
    Where vehicles cannot pass each other, the stop at the far sensor counts towards that absence too.
    """
    if problem.vehicles.spacing:
        layout = replace(
            layout, gaps=np.maximum(layout.gaps - problem.vehicles.charge_time * (1 - _DOUBT), 0)
        )
    left = layout.chain()[0]
    # On a very long line the second chain doubles the cost and adds well under one vehicle in a hundred.
    right = len(layout) - 1 - layout.mirrored().chain()[0][::-1] if len(layout) <= _MOST_SENSORS else left[:0]
    # With i links on the left, the best pivot is the first sensor that they leave unserved.
    # It never pays to give up more links on the left than the right has in all.
    kept = max(len(left) - len(right) - 1, 0)
    ends = np.append(-np.inf, layout.places[left] + layout.gaps[left] / 2)
    pivots = np.searchsorted(layout.places, ends[kept:], "right")
    pivots = pivots[pivots < len(layout)]
    beyond = np.searchsorted(layout.places[right] - layout.gaps[right] / 2, layout.places[pivots], "right")
    best = int(np.argmax(np.arange(len(pivots)) - beyond))
    sensors = np.concatenate([left[: kept + best], pivots[best : best + 1], right[beyond[best] :]])
    return _apart(problem, sensors)


def circulation(problem: Problem, layout: Layout, chains: list[tuple[Ints, int]]) -> Bound:
    """Rings: the least fleet over every rate at which vehicles may circle.

    If r vehicles a second come round, a lap takes r * lap of them. A sensor of a chain adds a vehicle, as on
    a line, less the r * gap that circling saves it. So the fleet lies above a line in r for each chain.
    """
    lines = [_line(layout, *chain) for chain in chains]
    least, rate = _lowest(lines, layout.lap)
    count = max(math.ceil(least * (1 - _DOUBT)), 1)
    tightest = sorted(range(len(lines)), key=lambda i: -(lines[i][0] + rate * lines[i][1]))[:2]
    sensors = np.sort(chains[tightest[0]][0])
    if count == 1:
        return _apart(problem, np.zeros(1, dtype=np.int64))
    if lines[tightest[0]][1] >= 0 and len(sensors) == count:
        return _apart(problem, sensors)
    if len(tightest) > 1:
        sensors = np.union1d(sensors, chains[tightest[1]][0])
    return Bound(
        count,
        f"{_named(problem, sensors)} lie so far apart for their periods that they keep {least:.6g} vehicles "
        "busy, whether these shuttle, circle or mix the two",
    )


def workload(problem: Problem, layout: Layout) -> Bound:
    """The time spent charging each sensor, and driving in the stretch around it.

    A stretch of radius r is empty for at most gap - 2r of each gap, and the stretches do not overlap.
    """
    hops = layout.hops if layout.lap else np.append(layout.hops, np.inf)
    across = np.minimum(np.minimum(hops, np.roll(hops, 1)), layout.gaps)
    charge = problem.vehicles.charge_time
    # One stop may serve two sensors that are all but in one place, so those are left out.
    sensors = np.flatnonzero(across > _blur(layout))
    busy = float(((charge + across) / (charge + layout.gaps))[sensors].sum())
    if busy <= 1:
        return _apart(problem, np.zeros(1, dtype=np.int64))
    return Bound(
        math.ceil(busy * (1 - _DOUBT)),
        f"charging {_named(problem, sensors)} and driving between them keeps {busy:.6g} vehicles busy",
    )


def _lenient(layout: Layout) -> Layout:
    """The layout with gaps so slightly longer that a tie counts as met."""
    return replace(layout, gaps=layout.gaps * (1 + _DOUBT) + _blur(layout))


def _blur(layout: Layout) -> float:
    return 1e-11 * max(layout.lap, layout.places[-1])


def _line(layout: Layout, sensors: Ints, windings: int) -> tuple[float, float]:
    """The fleet that a chain needs when nobody circles, and how that grows with the rate of circling."""
    return len(sensors) / windings, layout.lap - float(layout.gaps[sensors].sum()) / windings


def _lowest(lines: list[tuple[float, float]], lap: float) -> tuple[float, float]:
    """The lowest point above all `lines` and the empty chain's, and the rate at which it lies."""
    lines = [*lines, (0.0, lap)]
    crossings = [(b - a) / (p - q) for (a, p), (b, q) in combinations(lines, 2) if p != q]
    return min((max(a + rate * p for a, p in lines), rate) for rate in [0.0, *crossings] if rate >= 0)


def _telling_chains(layout: Layout, budget: Budget) -> list[tuple[Ints, int]]:
    """Cutting planes: add the chain that needs most at the rate that looks best, until none needs more."""
    chains, last = [layout.chain()], len(layout) - 1
    firsts = np.argsort(layout.gaps)[: max(200 // len(layout), 1)].tolist()
    for _ in range(8):
        least, rate = _lowest([_line(layout, *chain) for chain in chains], layout.lap)
        found = []
        for first in firsts:
            if budget.spend(len(layout) / 1000 + 0.1):
                found.append(layout.heaviest_chain(rate, first))
                found.append(last - layout.mirrored().heaviest_chain(rate, last - first))
        needs = [rate * layout.lap + (1 - rate * layout.gaps[chain]).sum() for chain in found]
        if not found or max(needs) <= least * (1 + 1e-4):
            break
        chains.append((found[int(np.argmax(needs))], 1))
    return chains


def _triangles(layout: Layout, behind: Ints, tick: float, depth: int, budget: Budget) -> Iterator[bool]:
    """Raise `behind`, the vehicles that stay left of one at each sensor, in place. Yield whether it rose."""
    links = np.searchsorted(layout.places, layout.places + _lenient(layout).gaps / 2, side="right")
    by_chain = np.zeros(len(layout) + 1, dtype=np.int64)
    for at in range(len(layout)):
        known = behind[at]
        behind[at] = max(known, by_chain[at], behind[max(at - 1, 0)])
        start = int(np.searchsorted(behind[:at], behind[at] - depth))
        # A triangle seldom adds a vehicle just where the chain has added one.
        if at and behind[start] < behind[at] == behind[at - 1]:
            window, counts = layout.window(start, at + 1), behind[start : at + 1] - behind[start]
            behind[at] += left_alone(window, counts, tick, budget.share(20 * depth**2))
        by_chain[links[at]] = max(by_chain[links[at]], behind[at] + 1)
        budget.spend(0.01)
        yield bool(behind[at] > known)


def _apart(problem: Problem, sensors: Ints) -> Bound:
    if len(sensors) == 1:
        return Bound(1, f"{_named(problem, sensors)} needs a vehicle")
    reason = f"{_named(problem, sensors)} lie so far apart for their periods that each adds a vehicle"
    return Bound(len(sensors), reason)


def _named(problem: Problem, sensors: Ints) -> str:
    names = [repr(problem.scenario.sensors.ids[i]) for i in problem.sensors[sensors[:_MOST_NAMED]]]
    if len(sensors) == 1:
        return f"sensor {names[0]}"
    more = f" and {len(sensors) - len(names)} more" if len(sensors) > len(names) else ""
    return f"these {len(sensors)} sensors ({', '.join(names)}{more})"
