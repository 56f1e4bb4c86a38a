"""The ways to make a plan, one a file."""
