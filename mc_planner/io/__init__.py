"""Files in and out: scenarios, tracks, sensors, plans, saved state and the report."""
