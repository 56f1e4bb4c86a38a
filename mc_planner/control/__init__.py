"""State machines that drive, watch and replan a fleet. They are handed the time and read no clock."""
