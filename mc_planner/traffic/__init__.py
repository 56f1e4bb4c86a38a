"""When two vehicles are too near, how to time them so that they never are, and who goes first."""
