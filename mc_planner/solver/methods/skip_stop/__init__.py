"""Methods whose vehicles drive past the sensors that are not yet due. docs/methods.md explains them."""
