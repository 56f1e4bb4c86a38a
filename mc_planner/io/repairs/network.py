"""Pieces as a graph, in metres. They meet at any shared vertex, and where a loose end comes near another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from . import polyline
from .snap import short_pieces

_VERTEX_GRID = 1e-4
"""Vertices are rounded to this, in metres, to tell which are one."""
_BRIDGE_COST = 3.0
"""A bridge counts as this many times its length, so that a way keeps to the lines wherever they go on."""
_WELD = 0.5
"""A bridge up to this long, in metres, becomes one point: it would otherwise add two sharp corners."""


@dataclass(frozen=True)
class GraphPath:
    points: Floats
    bridges: Floats
    """The length of each gap that it crosses."""


class Network:
    """Edges between numbered nodes. A section that several pieces share is one edge."""

    def __init__(self, pieces: Sequence[Floats], gap: float, stops: Floats | None = None) -> None:
        """Gaps of up to `gap` are bridged. The place nearest to each of `stops` becomes a node."""
        segments = _Segments(pieces)
        loose, bridged, shares = segments.bridges(gap)
        stop_segments, stop_shares = segments.nearest(np.empty((0, 2)) if stops is None else stops)
        starts, ends = segments.cut(np.append(bridged, stop_segments), np.append(shares, stop_shares))
        firsts = np.array([piece[0] for piece in pieces])
        groups = [
            np.vstack([starts, loose]),
            np.vstack([ends, segments.at(bridged, shares)]),
            segments.at(stop_segments, stop_shares),
            firsts,
        ]
        every = np.vstack(groups)
        kept, numbers = _distinct(every)
        tails, heads, self.stops, self.first_nodes = np.split(
            numbers, np.cumsum([len(g) for g in groups[:-1]])
        )
        self.nodes = every[kept]
        # Of equal edges the first is kept, so a drawn one outlasts a bridge.
        self._codes, edges = np.unique(self._code(tails, heads), return_index=True)
        self.tails = tails[edges]
        self.heads = heads[edges]
        self._is_bridge = edges >= len(starts)
        self.lengths = np.hypot(*(self.nodes[self.heads] - self.nodes[self.tails]).T)
        self.costs = np.where(self._is_bridge, _BRIDGE_COST, 1.0) * self.lengths + _VERTEX_GRID**2

    def parts(self) -> Ints:
        """For each piece, the number of the connected part that it lies in."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(self._matrix(self.costs), directed=False)[1][self.first_nodes]

    def farthest(self, start: int) -> int:
        costs, _ = self._search(start, self.costs)
        return int(np.where(np.isfinite(costs), costs, -1).argmax())

    def path(self, start: int, end: int, costs: Floats | None = None) -> Ints | None:
        """The nodes of the cheapest way, if there is any."""
        _, before = self._search(start, self.costs if costs is None else costs)
        nodes = [end]
        while nodes[-1] != start:
            if before[nodes[-1]] < 0:
                return None
            nodes.append(before[nodes[-1]])
        return np.array(nodes[::-1], dtype=np.int64)

    def edges_of(self, path: Ints) -> Ints:
        return np.searchsorted(self._codes, self._code(path[:-1], path[1:]))

    def edges_beside(self, path: Ints, within: float) -> Bools:
        """Which edges run along `path`, no further from it than `within`."""
        line = self.nodes[path]
        near = polyline.beside(line, self.nodes, within)
        middles = (self.nodes[self.tails] + self.nodes[self.heads]) / 2
        return near[self.tails] & near[self.heads] & polyline.beside(line, middles, within)

    def way(self, path: Ints) -> GraphPath:
        edges = self.edges_of(path)
        is_bridge = self._is_bridge[edges]
        # A bridge may land just short of a vertex, and the stub that is left would be a corner too.
        padded = np.pad(is_bridge, 1)
        at_a_bridge = padded[:-2] | is_bridge | padded[2:]
        welded = np.append(False, at_a_bridge & (self.lengths[edges] <= _WELD))
        if welded[-1] and len(path) > 2:  # The way's last point stays.
            welded[-2] = True
        welded[-1] = False
        return GraphPath(self.nodes[path[~welded]], self.lengths[edges[is_bridge]])

    def _code(self, tails: Ints, heads: Ints) -> Ints:
        """One number for an edge, whichever way it runs."""
        return np.minimum(tails, heads).astype(np.int64) * len(self.nodes) + np.maximum(tails, heads)

    def _matrix(self, costs: Floats) -> object:
        from scipy.sparse import csr_matrix

        ends = self.tails.astype(np.int32), self.heads.astype(np.int32)
        return csr_matrix((costs, ends), shape=(len(self.nodes), len(self.nodes)))

    def _search(self, start: int, costs: Floats) -> tuple[Floats, Ints]:
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self._matrix(costs), directed=False, indices=start, return_predecessors=True)


def _distinct(points: Floats) -> tuple[Ints, Ints]:
    """The first of the points at each place, and for every point the number of its place."""
    east, north = np.round(points / _VERTEX_GRID).T
    _, firsts, numbers = np.unique(east + 1j * north, return_index=True, return_inverse=True)
    return firsts, numbers


class _Segments:
    """The straight steps of all pieces."""

    def __init__(self, pieces: Sequence[Floats]) -> None:
        points = np.concatenate(pieces)
        owners = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
        is_step = (owners[:-1] == owners[1:]) & (polyline.steps(points) > 0)
        self._starts = points[:-1][is_step]
        self._ends = points[1:][is_step]
        self._owners = owners[:-1][is_step]

    def at(self, segments: Ints, shares: Floats) -> Floats:
        """The place a share of the way along each segment; at 0 and 1, exactly its end."""
        return self._starts[segments] * (1 - shares[:, None]) + self._ends[segments] * shares[:, None]

    def nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """For each of a few points, the nearest segment and the share of the way along it."""
        every = np.arange(len(self._starts))
        segments = np.array([self._feet(every, point)[1].argmin() for point in points], dtype=np.int64)
        return segments, self._feet(segments, points)[0]

    def bridges(self, gap: float) -> tuple[Floats, Ints, Floats]:
        """From each loose end to every other piece within `gap`: the end, the segment and the share of it."""
        from scipy.spatial import cKDTree

        tips, owners = self._loose_ends()
        middles, parents, size = short_pieces(self._starts, self._ends)
        found = cKDTree(middles).query_ball_point(tips, gap + size / 2) if len(tips) else []
        tip = np.repeat(np.arange(len(tips)), np.array([len(each) for each in found], dtype=np.int64))
        segment = parents[np.fromiter(chain.from_iterable(found), np.int64)]
        shares, distances = self._feet(segment, tips[tip])
        near = np.flatnonzero((distances <= gap) & (self._owners[segment] != owners[tip]))
        near = near[np.argsort(distances[near], kind="stable")]
        pairs = tip[near] * (self._owners[-1] + 1) + self._owners[segment[near]]
        best = near[np.unique(pairs, return_index=True)[1]]
        return tips[tip[best]], segment[best], shares[best]

    def cut(self, segments: Ints, shares: Floats) -> tuple[Floats, Floats]:
        """The starts and ends of all segments, after cutting some at a share of their way."""
        every = np.arange(len(self._starts))
        segments = np.concatenate([every, segments, every])
        shares = np.concatenate([np.zeros(len(every)), shares, np.ones(len(every))])
        order = np.lexsort((shares, segments))
        points = self.at(segments[order], shares[order])
        same_segment = np.diff(segments[order]) == 0
        return points[:-1][same_segment], points[1:][same_segment]

    def _loose_ends(self) -> tuple[Floats, Ints]:
        """The vertices that have only one neighbour, and the piece of each."""
        points = np.vstack([self._starts, self._ends])
        firsts, numbers = _distinct(points)
        neighbours = np.roll(numbers, len(self._starts))
        links = np.unique((numbers * len(firsts) + neighbours)[numbers != neighbours])
        loose = firsts[np.bincount(links // len(firsts), minlength=len(firsts)) == 1]
        return points[loose], self._owners[loose % len(self._starts)]

    def _feet(self, segments: Ints, points: Floats) -> tuple[Floats, Floats]:
        """The share of the way along each segment that is nearest to its point, and the distance."""
        along = self._ends[segments] - self._starts[segments]
        to_point = points - self._starts[segments]
        squares = np.maximum((along**2).sum(axis=1), _VERTEX_GRID**4)
        shares = np.clip((to_point * along).sum(axis=1) / squares, 0.0, 1.0)
        return shares, np.hypot(*(to_point - shares[:, None] * along).T)
