"""Files in and out: scenarios, tracks, sensors, plans, saved state and the report."""

from .scenario.scenario_file import load_scenario

__all__ = ["load_scenario"]
