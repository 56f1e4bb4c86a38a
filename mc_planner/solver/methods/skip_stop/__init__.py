"""Methods whose vehicles drive past the sensors that are not yet due. docs/skip_stops.md explains them."""
