"""Annealing: one timetable for the whole fleet, in which any vehicle may make any visit."""
