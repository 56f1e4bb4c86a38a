"""Limits on input, well above real use. Past one, a file is refused before it can cost much."""

MEGABYTE = 1_000_000

YAML_BYTES = 32 * MEGABYTE
CSV_BYTES = 256 * MEGABYTE
MAP_BYTES = 128 * MEGABYTE
"""Any map file; and any archive or workbook, both packed and unpacked."""
STORED_BYTES = 1000 * MEGABYTE
"""Plans and saved state."""

NESTING = 64
"""Levels of YAML, XML and geometry collections."""
YAML_VALUES = 2_000_000
"""Values in a scenario file, counting each alias as all that it stands for."""
ROWS = 2_000_000
"""Sensors, and points of a track."""
VEHICLES = 10_000
"""Vehicles that a scenario names."""
TEXT = 256
"""Characters of an id or a number."""
NAME = 64
"""Characters of a vehicle's name, which must leave room in the names of its topics."""
MAGNITUDE = 1e12
"""Any number in a scenario, in SI units. One that must be above 0 is at least its inverse."""
