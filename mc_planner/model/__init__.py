"""Frozen values in SI units, shared by every other package."""

from .energy import Battery, Dock, Docking, DockKind
from .errors import InputError
from .orders import Join, Orders
from .plan import Plan, default_names
from .records import Event, History, Outcome
from .route import Route, Routes
from .scenario import Objective, Scenario, Sensors, Vehicles
from .track import Track

__all__ = [
    "Battery",
    "Dock",
    "DockKind",
    "Docking",
    "Event",
    "History",
    "InputError",
    "Join",
    "Objective",
    "Orders",
    "Outcome",
    "Plan",
    "Route",
    "Routes",
    "Scenario",
    "Sensors",
    "Track",
    "Vehicles",
    "default_names",
]
