"""Each node is a core and its topics."""
