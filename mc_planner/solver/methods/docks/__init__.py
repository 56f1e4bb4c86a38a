"""Plans for vehicles with batteries: sorties from docks, on a rota. See docs/docks.md."""
