"""One line from many pieces, in metres: all of them joined, or the shortest way through them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...model import InputError, Track
from ...model.arrays import Floats, Ints
from . import polyline
from .network import GraphPath, Network

_WIDEST_GAP = 5.0
"""Ends further apart than this, in metres, were not meant to meet."""
_GAP_SHARE = 0.005
"""Nor were those further apart than this share of all the pieces' length."""
_SURE_GAP = 1.0
"""A way is first sought across gaps no wider than this, lest it hop to a line that runs alongside."""
_AVOIDED = 1000.0
"""How many times dearer the first half of a ring is made, to find the second."""
_SHARED_GAPS = 10
"""For how many gaps' lengths the two halves of a ring may run together, at its sharp corners."""
_CLEARLY_NEARER = 0.99
"""The first line keeps its direction unless its start is this much nearer to the second than its end."""
_MOST_PARTS = 1000
"""More separate parts than this are a map, and no track."""


def usual_gap(pieces: Sequence[Floats]) -> float:
    """How far apart two ends may be and still meet, unless the scenario says."""
    owners = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
    within_piece = owners[:-1] == owners[1:]
    lengths = np.bincount(owners[1:], polyline.steps(np.concatenate(pieces)) * within_piece)
    return min(_WIDEST_GAP, _GAP_SHARE * lengths.sum(), float(np.median(lengths)) / 2)


def shortest_way(pieces: Sequence[Floats], ends: Floats, gap: float) -> GraphPath:
    """The way between the places nearest to the two `ends`."""
    for width in sorted({min(gap, _SURE_GAP), gap}):
        network = Network(pieces, width, ends)
        start, end = network.stops
        if start == end:
            raise InputError("`from` and `to` are nearest to the same place; for a loop, use `select`")
        if (path := network.path(start, end)) is not None:
            return network.way(path)
    raise InputError(
        "no way leads from `from` to `to`: the lines there are not connected. "
        "Lines meet at a shared vertex, "
        f"or where one ends within `max_gap` ({gap:.3g} m) of another"
    )


def connected_ways(pieces: Sequence[Floats], gap: float) -> list[GraphPath] | None:
    """Each connected part of the pieces as one line or ring; None if any of them branches."""
    network = Network(pieces, gap)
    parts: dict[int, list[Floats]] = {}
    for part, piece in zip(network.parts().tolist(), pieces, strict=True):
        parts.setdefault(part, []).append(piece)
    if len(parts) > _MOST_PARTS:
        return None
    ways = []
    for members in parts.values():
        if len(members) == 1:
            ways.append(GraphPath(members[0], np.empty(0)))
        elif way := _whole_way(network if len(parts) == 1 else Network(members, gap), members[0], gap):
            ways.append(way)
        else:
            return None
    return ways


def _whole_way(network: Network, first_piece: Floats, gap: float) -> GraphPath | None:
    """The line or ring that all of a connected network lies along, running as its first piece does."""
    start = network.farthest(network.first_nodes[0])
    end = network.farthest(start)
    path = network.path(start, end)
    if path is None or start == end:
        return None
    covered = network.edges_beside(path, gap)
    if not covered.all():
        other = network.path(start, end, np.where(covered, _AVOIDED, 1.0) * network.costs)
        assert other is not None
        taken = network.edges_of(other)
        shared = network.lengths[np.intersect1d(taken, network.edges_of(path))].sum()
        if shared > _SHARED_GAPS * gap or not (covered | network.edges_beside(other, gap)).all():
            return None
        path = _ring(path, other, network.nodes, first_piece[0])
    way = network.way(path)
    return way if _runs_as(way.points, first_piece) else GraphPath(way.points[::-1], way.bridges)


def _ring(half: Ints, other_half: Ints, nodes: Floats, start: Floats) -> Ints:
    """Two ways between the same nodes as a ring from near `start`, without any stub that they share."""
    for _ in ("one end", "the other"):
        common = min(len(half), len(other_half))
        parting = int((half[:common] != other_half[:common]).argmax())
        half = half[max(parting - 1, 0) :][::-1]
        other_half = other_half[max(parting - 1, 0) :][::-1]
    loop = np.concatenate([half[:-1], other_half[:0:-1]])
    loop = np.roll(loop, -int(np.hypot(*(nodes[loop] - start).T).argmin()))
    return np.append(loop, loop[0])


def _runs_as(points: Floats, piece: Floats) -> bool:
    """Whether `points` run the same way as `piece`, judged at the middle of its longest step."""
    longest = int(polyline.steps(piece).argmax())
    start, end = piece[longest : longest + 2]
    line = Track.through(points, ring=False)
    nearest = int(line.feet(*(start + end) / 2)[1].argmin())
    return bool((line.points[nearest + 1] - line.points[nearest]) @ (end - start) >= 0)


def bridged(ways: Sequence[GraphPath], *, in_order: bool) -> GraphPath:
    """Ways that do not meet, with straight bridges: in the order given, or else nearest first if shorter."""
    lines = [way.points for way in ways]
    orders = [_as_given(lines)] if in_order else [_as_given(lines), _nearest_first(lines)]
    best = min(orders, key=lambda order: gaps_between(order).sum())
    return GraphPath(
        np.concatenate(best), np.concatenate([gaps_between(best), *(way.bridges for way in ways)])
    )


def gaps_between(lines: Sequence[Floats]) -> Floats:
    return np.array([math.dist(before[-1], after[0]) for before, after in pairwise(lines)])


def _as_given(lines: Sequence[Floats]) -> list[Floats]:
    if len(lines) == 1:
        return list(lines)
    from_start, from_end = (min(math.dist(lines[0][i], lines[1][j]) for j in (0, -1)) for i in (0, -1))
    order = [lines[0][::-1] if from_start < _CLEARLY_NEARER * from_end else lines[0]]
    for line in lines[1:]:
        tip = order[-1][-1]
        order.append(line if math.dist(tip, line[0]) <= math.dist(tip, line[-1]) else line[::-1])
    return order


def _nearest_first(lines: Sequence[Floats]) -> list[Floats]:
    """Grown from the first line, at whichever end has the nearest end of another."""
    order = [lines[0]]
    tips = np.array([[line[0], line[-1]] for line in lines])
    tips[0] = np.inf
    for _ in lines[1:]:
        own_tips = np.array([order[-1][-1], order[0][0]])
        distances = np.linalg.norm(tips[None] - own_tips[:, None, None], axis=-1)
        at_start, index, by_its_end = np.unravel_index(distances.argmin(), distances.shape)
        leading_away = lines[index][::-1] if by_its_end else lines[index]
        order = [leading_away[::-1], *order] if at_start else [*order, leading_away]
        tips[index] = np.inf
    return order
