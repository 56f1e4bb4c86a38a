"""Plan, prove and drive a fleet of mobile chargers along a line or a ring."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .io import load_scenario
    from .model import InputError
    from .solver import solve, verify

__all__ = ["InputError", "load_scenario", "solve", "verify"]

_HOMES = {"InputError": ".model", "load_scenario": ".io", "solve": ".solver", "verify": ".solver"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a node that needs one package does not load the others."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
