"""Which vehicle takes which route, at what phase, and how it gets there."""
