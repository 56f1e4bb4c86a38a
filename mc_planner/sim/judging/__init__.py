"""Judges a run by where the vehicles truly were. It shares no logic with the monitor."""
