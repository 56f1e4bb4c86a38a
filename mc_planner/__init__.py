"""Plan, prove and drive a fleet of mobile chargers along a line or a ring. See docs/api.md."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import hooks

if TYPE_CHECKING:
    from .io import load_scenario
    from .io.stored.plan_json import load_plan, save_plan
    from .model import InputError, Outcome, Plan, Route, Scenario
    from .model.energy import DailyUse
    from .sim.faults import Fault
    from .sim.simulate import simulate
    from .solver import Verdict, solve, verify
    from .solver.sizing import fleet_sizes
    from .verifier import ChargeCurve
    from .verifier.usage import daily_use

__version__ = "0.3.0"

__all__ = [
    "ChargeCurve",
    "DailyUse",
    "Fault",
    "InputError",
    "Outcome",
    "Plan",
    "Route",
    "Scenario",
    "Verdict",
    "__version__",
    "daily_use",
    "fleet_sizes",
    "load_plan",
    "load_scenario",
    "save_plan",
    "simulate",
    "solve",
    "verify",
]

_HOMES = {
    "ChargeCurve": ".verifier",
    "DailyUse": ".model.energy",
    "Fault": ".sim.faults",
    "InputError": ".model",
    "Outcome": ".model",
    "Plan": ".model",
    "Route": ".model",
    "Scenario": ".model",
    "Verdict": ".verifier",
    "daily_use": ".verifier.usage",
    "fleet_sizes": ".solver.sizing",
    "load_plan": ".io.stored.plan_json",
    "load_scenario": ".io",
    "save_plan": ".io.stored.plan_json",
    "simulate": ".sim.simulate",
    "solve": ".solver",
    "verify": ".verifier",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a node that needs one package does not load the others."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def _scenario_from_dict(mapping: Mapping[str, Any]) -> "Scenario":
    from .io.scenario.scenario_file import scenario_from_dict

    return scenario_from_dict(mapping)


hooks.scenario_from_dict = _scenario_from_dict
