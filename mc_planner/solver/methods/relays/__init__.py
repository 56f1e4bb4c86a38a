"""Relays: vehicles on a common period that alternate at the sensors between them."""
