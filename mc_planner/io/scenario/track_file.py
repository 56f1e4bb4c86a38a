"""A track from a file: the lines that the scenario chooses, and the one line that they make."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Floats
from ..parsing import quantities
from ..parsing.account import note, warn
from ..parsing.request import FileRequest
from ..parsing.text import counted, listed, located
from ..parsing.yaml_nodes import Node
from ..repairs import joining, lines, polyline
from ..repairs.lines import Line
from ..repairs.network import GraphPath
from .file_lines import FileLines
from .map_projection import MapProjection, ground_length
from .site_file import read_site

_LONGEST_PAUSES = 0.25
"""A recording's parts follow each other if the gaps between them are at most this share of its length."""
_NOTICEABLE_GAP = 0.1
"""A bridge longer than this, in metres, gets a warning."""
_NEARLY_ALL = 0.99
_NEAR_END = 25.0
"""`from` or `to` further than this from every line, in metres, gets a warning."""


@dataclass(frozen=True)
class RawLine:
    """One line in the map frame, before any repair."""

    points: Floats
    projection: MapProjection
    raw: Floats
    """The points of all the lines that were chosen."""
    recorded: bool = False
    marked: Line | None = None
    """The line in the map frame, if the file gives its chainage."""
    chainage_unit: str = ""


class TrackFile:
    def __init__(self, settings: Mapping[str, Node], request: FileRequest, stated_crs: str | None) -> None:
        self._settings = settings
        self.place = f"{settings['file'].place} {settings['file'].text()}"
        self._request = request
        choice = settings.get("select")
        wanted = [] if choice is None else choice.value if isinstance(choice.value, list) else [choice]
        self._wanted = [node.text() for node in wanted]
        found = FileLines(request, self.place, stated_crs, self._wanted)
        self._lines, self._crs = found.read(read_site(request, settings["file"]))
        self._wanted = found.wanted
        self._chainage_unit = found.chainage_unit

    def drawn(self, origin: tuple[float, float] | None, ends: Floats | None) -> RawLine:
        """The chosen lines joined; or the shortest way through them between the two `ends`."""
        gap = self._settings["max_gap"].positive(quantities.LENGTH) if "max_gap" in self._settings else None
        with located(self.place):
            chosen = lines.select(self._lines, self._wanted, self._length) if self._wanted else self._lines
            if len(chosen) < len(self._lines):
                kept = set(map(id, chosen))
                others = [line.label for line in self._lines if id(line) not in kept]
                note(f"{self._request.path.name}: lines not selected: {listed(others, 4)}")
            pieces = [piece for line in chosen for piece in line.pieces]
            recorded = all(line.recorded for line in chosen)
            chained = None if ends is not None else _chained(chosen)
            projection = MapProjection.about(
                self._crs, origin, (pieces[0] if chained is None else chained)[0]
            )
            raw = projection.to_map(np.concatenate(pieces))
            pieces = np.split(raw, np.cumsum([len(piece) for piece in pieces[:-1]], dtype=int))
            chained_on_map = None if chained is None else projection.to_map(chained)
            is_plain = chained is not None and (
                len(pieces) == 1 or recorded or not lines.runs_over_itself(chained)
            )
            if ends is not None:
                way = self._between(pieces, projection.to_map(ends), gap, recorded)
            elif is_plain and chained_on_map is not None:
                way = GraphPath(chained_on_map, np.empty(0))
            else:
                way = self._joined(chosen, pieces, gap, chained_on_map)
        self._account_for(way, chosen, len(pieces), cut=ends is not None)
        marked = (
            replace(chosen[0], pieces=pieces) if len(pieces) == 1 and chosen[0].chainage is not None else None
        )
        return RawLine(way.points, projection, raw, recorded, marked, self._chainage_unit)

    def _length(self, points: Floats) -> float:
        return ground_length(points, self._crs)

    def _between(
        self, pieces: Sequence[Floats], ends: Floats, gap: float | None, recorded: bool
    ) -> GraphPath:
        if recorded and (whole := _one_after_another(pieces)):
            pieces = [whole.points]
        way = joining.shortest_way(pieces, ends, gap or joining.usual_gap(pieces))
        for key, end, tip in zip(("from", "to"), ends, way.points[[0, -1]], strict=True):
            if math.dist(end, tip) > _NEAR_END:
                warn(f"{self.place}: `{key}` is {math.dist(end, tip):,.0f} m from the nearest line")
        return way

    def _joined(
        self, chosen: Sequence[Line], pieces: Sequence[Floats], gap: float | None, chained: Floats | None
    ) -> GraphPath:
        is_one_name = len({line.name for line in chosen}) == 1
        if is_one_name and all(line.recorded for line in chosen) and (whole := _one_after_another(pieces)):
            return whole
        ways = joining.connected_ways(pieces, gap or joining.usual_gap(pieces))
        if ways is None and chained is not None:
            return GraphPath(chained, np.empty(0))
        if not self._wanted and len(chosen) > 1:
            whole_way = ways[0] if ways is not None and len(ways) == 1 else None
            # A named line that lies along another is more likely a choice than a piece.
            if whole_way is None or not (is_one_name or _overlap_little(pieces, whole_way)):
                raise lines.choice_needed(f"the file holds {len(chosen):,} lines", self._lines, self._length)
        if ways is None:
            raise lines.choice_needed("the selected lines branch", self._lines, self._length)
        if len(ways) > 1 and is_one_name and self._wanted != ["all"] and len(self._wanted) == 1:
            cause = f"{len(ways)} lines that do not join up are named {chosen[0].label}"
            raise lines.choice_needed(cause, self._lines, self._length)
        way = joining.bridged(ways, in_order=len(self._wanted) > 1)
        shared = sum(map(polyline.length, pieces)) + way.bridges.sum() - polyline.length(way.points)
        if shared > 1:
            note(f"{self._request.path.name}: {shared:,.0f} m that pieces share is counted once")
        return way

    def _account_for(self, way: GraphPath, chosen: Sequence[Line], pieces: int, *, cut: bool) -> None:
        name = self._request.path.name
        if cut:
            note(f"{name}: the shortest way from `from` to `to`, through {counted(pieces, 'piece')}")
        elif len(labels := list(dict.fromkeys(line.label for line in chosen))) > 1 and not self._wanted:
            warn(
                f"{self.place}: the lines {listed(labels, 4)} meet, and are read as one; "
                "`select` takes one alone"
            )
        elif pieces > 1:
            note(f"{name}: {pieces:,} pieces joined")
        if (widest := way.bridges.max(initial=0.0)) > _NOTICEABLE_GAP:
            warn(f"{self.place}: the lines do not meet, so gaps of up to {widest:,.1f} m were bridged")


def _overlap_little(pieces: Sequence[Floats], way: GraphPath) -> bool:
    """Whether `way` is as long as its pieces. One drawn twice, as a graph has each direction, counts once."""
    distinct = {min(piece.tobytes(), piece[::-1].tobytes()): piece for piece in pieces}
    drawn = sum(map(polyline.length, distinct.values()))
    return polyline.length(way.points) > _NEARLY_ALL * drawn


def _chained(chosen: Sequence[Line]) -> Floats | None:
    whole = [lines.chain(line.pieces) for line in chosen]
    return lines.chain([points for points in whole if points is not None])


def _one_after_another(pieces: Sequence[Floats]) -> GraphPath | None:
    """A recording's parts in their order, unless the gaps between them are too long for pauses."""
    points = np.concatenate(pieces)
    gaps = joining.gaps_between(pieces)
    return GraphPath(points, gaps) if gaps.sum() <= _LONGEST_PAUSES * polyline.length(points) else None
