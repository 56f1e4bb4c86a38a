"""The repairs of a line in metres, in their order. A surveyed line is never changed, only questioned."""

from __future__ import annotations

from ...model.arrays import Floats
from ..parsing.account import current, note, warn
from ..parsing.text import counted
from . import fixes, polyline
from .retracing import Passes

_KEEP = "To keep it as it is, give the track `recording: false`"
_RECORDING_ADVICE = (
    "If it is a recording, `recording: true` mends that; `recording: false` says that it is meant"
)
_LONG_JUMP = 50
"""A step of so many times the usual one is pointed out in a recording."""


def repaired(points: Floats, width: float, ring: bool | None, place: str) -> Floats:
    """A recording as one pass over its ground. Passes up to `width` apart are over the same ground."""
    points = _without_pauses(_without_strays(points, place), place)
    if ring is not False:
        points = _first_lap(points, width, place)
    if not ring:
        points = _outward_leg(points, width, place)
    _warn_of_retracing(points, width, place, "Cut it with `from` and `to` if that is not meant")
    return points


def warn_of_faults(points: Floats, width: float, place: str) -> None:
    """Warn of whatever would be repaired if the line were a recording."""
    if strays := int(fixes.stray_fixes(points).sum()):
        cause = f"the track jumps far away for {counted(strays, 'point')}, as a stray fix would"
        warn(f"{place}: {cause}. {_RECORDING_ADVICE}")
    elif (
        not _warn_of_retracing(points, width, place, _RECORDING_ADVICE)
        and Passes(points, width).one_lap() is not None
    ):
        warn(f"{place}: the track runs past its start and overlaps it. {_RECORDING_ADVICE}")


def warn_of_noise(points: Floats, place: str) -> None:
    if (width := fixes.proposed_smooth(polyline.without_repeats(points))) is None:
        return
    current().proposed_smooth = width
    warn(
        f"{place}: the track is noisy, and its false corners lengthen it and slow the vehicles. "
        f"Give it `smooth: {width:g}`, or `smooth: 0` if the corners are real"
    )


def smoothed(points: Floats, width: float) -> Floats:
    smooth = fixes.smoothed(points, width)
    note(
        f"Smoothed by {width:g} m, from {polyline.length(points):,.1f} m and {len(points):,} points "
        f"to {polyline.length(smooth):,.1f} m"
    )
    return smooth


def _without_strays(points: Floats, place: str) -> Floats:
    stray = fixes.stray_fixes(points)
    if stray.any():
        warn(
            f"{place}: dropped {counted(int(stray.sum()), 'stray fix', 'stray fixes')} far off the "
            f"rest. {_KEEP}"
        )
    points = polyline.without_repeats(points[~stray])
    steps = sorted(polyline.steps(points))
    if steps and steps[-1] > _LONG_JUMP * max(steps[len(steps) // 2], 1.0):
        warn(
            f"{place}: the recording jumps {steps[-1]:,.0f} m between two fixes, "
            "and the track runs straight there"
        )
    return points


def _without_pauses(points: Floats, place: str) -> Floats:
    if not (tangles := fixes.tangles(points)):
        return points
    warn(f"{place}: dropped the noise of {counted(len(tangles), 'pause')}, where the fixes wander. {_KEEP}")
    return fixes.without_tangles(points, tangles)


def _first_lap(points: Floats, width: float, place: str) -> Floats:
    if len(points) < 2 or (lap := Passes(points, width).one_lap()) is None:
        return points
    extra = polyline.length(points) - polyline.length(lap)
    warn(
        f"{place}: the recording runs {max(extra, 0):,.0f} m past its start, "
        f"so the track is its first lap. {_KEEP}"
    )
    return lap


def _outward_leg(points: Floats, width: float, place: str) -> Floats:
    """Cut at both ends, since a walk may start in the middle and go to one end first."""
    leg = points
    for _ in ("the end", "the start"):
        if len(leg) > 1 and (shorter := Passes(leg, width).outward_leg()) is not None:
            leg = shorter
        leg = leg[::-1]
    if len(leg) < len(points):
        warn(
            f"{place}: the recording goes out and back, so the track is one leg: "
            f"{polyline.length(leg):,.0f} m "
            f"of {polyline.length(points):,.0f} m. {_KEEP}"
        )
    return leg


def _warn_of_retracing(points: Floats, width: float, place: str, advice: str) -> bool:
    if len(points) < 2 or not (twice := Passes(points, width).retraced()):
        return False
    warn(f"{place}: about {twice:,.0f} m of the track runs over the same ground twice. {advice}")
    return True
