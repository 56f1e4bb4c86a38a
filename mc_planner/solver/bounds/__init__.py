"""The arguments for a lower bound on the fleet, one a file."""
