"""Plans for vehicles with batteries: sorties from docks, on a schedule. See docs/methods.md."""
