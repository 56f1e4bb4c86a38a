"""The search for a whole site: one timetable of visits and stays in docks, under every limit at once."""
