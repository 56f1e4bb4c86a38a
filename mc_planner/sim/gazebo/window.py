"""Gazebo's window: its first view, and its tools."""

from __future__ import annotations

import math
from collections.abc import Mapping
from xml.etree.ElementTree import Element

import numpy as np

from ...model import Track
from ...model.arrays import Floats
from .sdf import Placement, add, put

WIDEST_OVERVIEW = 30.0
"""Metres from the middle of a site to its furthest point, beyond which a robot would be a speck."""
_MARGIN = 2.0
"""Metres that are shown round the track and the vehicles, for the posts and the docks."""
_PITCH = math.radians(50)
_DISTANCE = 1.45
"""From the camera to the middle of the view, in radii of what it shows. Gazebo's view is 90 degrees wide."""
_FOLLOW_OFFSET = (-7.0, -3.0, 4.0)
"""Metres from a vehicle to the camera that follows it: ahead, to the left, and up."""
_VIEW = "3D View"
_HIDDEN_PLUGINS = (
    "GzSceneManager",
    "InteractiveViewControl",
    "EntityContextMenuPlugin",
    "MarkerManager",
    "SelectEntities",
    "Spawn",
    "VisualizationCapabilities",
)


def window(track: Track, starts: Mapping[str, tuple[float, float, float]]) -> Element:
    """The `<gui>`. A small site is shown whole. On a large one the camera is on the first vehicle.

    In Harmonic a world that sets its camera gets none of the usual plugins, so they are named here.
    """
    gui = Element("gui")
    points = np.vstack([track.points, *([x, y] for x, y, _yaw in starts.values())])
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    radius = float(np.hypot(*(points - middle).T).max())
    scene = _add_plugin(gui, "MinimalScene", name=_VIEW, showTitleBar=False, state="docked")
    put(scene, engine="ogre2", scene="scene")
    tracking = _add_hidden(gui, "CameraTracking")
    if radius <= WIDEST_OVERVIEW or not starts:
        put(scene, camera_pose=_looking_at(middle, radius + _MARGIN))
    else:
        name, (x, y, _yaw) = next(iter(starts.items()))
        put(scene, camera_pose=_looking_at(np.array([x, y]), math.hypot(*_FOLLOW_OFFSET)))
        put(tracking, follow_target=name, follow_offset=_FOLLOW_OFFSET)
    for plugin in _HIDDEN_PLUGINS:
        _add_hidden(gui, plugin)
    _add_tools(gui)
    return gui


def _looking_at(middle: Floats, radius: float) -> Placement:
    """From the south, so that x runs to the right."""
    distance = _DISTANCE * radius
    x, y = middle.tolist()
    south = distance * math.cos(_PITCH)
    return Placement(x, y - south, distance * math.sin(_PITCH), pitch=_PITCH, yaw=math.pi / 2)


def _add_tools(gui: Element) -> None:
    control = _add_floating(gui, "WorldControl", width=180, height=72, z=1)
    _anchor(control, "left")
    put(control, play_pause=True, step=True, start_paused=True, use_event=True)
    statistics = _add_floating(gui, "WorldStats", width=290, height=110, z=1)
    _anchor(statistics, "right")
    put(statistics, sim_time=True, real_time=True, real_time_factor=True, iterations=True)
    _add_floating(gui, "Shapes", x=0, y=0, width=300, height=50)
    _add_floating(gui, "TransformControl", x=0, y=50, width=250, height=50)
    _add_plugin(gui, "ComponentInspector", state="docked_collapsed")
    _add_plugin(gui, "EntityTree", state="docked")


def _anchor(plugin: Element, side: str) -> None:
    anchors = add(plugin, "gz-gui/anchors", target=_VIEW)
    for line in (side, "bottom"):
        add(anchors, "line", own=line, target=line)


def _add_hidden(gui: Element, filename: str) -> Element:
    return _add_floating(gui, filename, width=5, height=5)


def _add_floating(gui: Element, filename: str, **place: float) -> Element:
    return _add_plugin(gui, filename, "", state="floating", showTitleBar=False, resizable=False, **place)


def _add_plugin(gui: Element, filename: str, name: str = "", **properties: object) -> Element:
    plugin = add(gui, "plugin", filename=filename, name=name or filename)
    if name:
        add(plugin, "gz-gui/title", name)
    for key, value in properties.items():
        kind = {bool: "bool", str: "string"}.get(type(value), "double")
        add(plugin, "gz-gui/property", value, type=kind, key=key)
    return plugin
