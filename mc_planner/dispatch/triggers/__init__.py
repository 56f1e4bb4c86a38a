"""When to replan, and with whom: each file watches for one kind of trouble."""
