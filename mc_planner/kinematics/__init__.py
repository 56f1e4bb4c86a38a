"""How vehicles move within their limits: fastest moves, headways, retiming and timelines."""
