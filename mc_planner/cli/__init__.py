"""The `mc-planner` command: arguments and printing."""
