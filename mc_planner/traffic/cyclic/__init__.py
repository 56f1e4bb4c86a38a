"""Times for a fleet whose visits and stays in docks repeat with one period, in a given order."""
