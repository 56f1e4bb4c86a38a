"""Plan, prove and drive a fleet of mobile chargers along a line or a ring."""
