"""The ways to prove a lower bound on the fleet, one a file."""
