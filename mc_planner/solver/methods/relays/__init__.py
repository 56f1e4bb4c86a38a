"""Relays: vehicles on a common period that take turns at the sensors between them."""
