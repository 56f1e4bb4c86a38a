"""Skips the time in which nothing can happen but what the timetables say. docs/simulation.md says how."""
