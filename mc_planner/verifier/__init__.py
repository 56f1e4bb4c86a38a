"""Judges a plan from anywhere, exactly and for all time. It shares no logic with the methods."""

from .charge import ChargeCurve
from .verdict import Verdict, verify, verify_routes

__all__ = ["ChargeCurve", "Verdict", "verify", "verify_routes"]
