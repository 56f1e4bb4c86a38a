"""Topics, and conversion between messages and plain values."""
