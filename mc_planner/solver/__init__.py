"""Methods, lower bounds, the verifier, and `solve`, which chooses among them."""
