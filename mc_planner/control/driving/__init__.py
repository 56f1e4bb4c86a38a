"""From a timetable to velocity commands."""
