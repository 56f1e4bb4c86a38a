"""Text, tables, quantities, YAML and JSON, with errors that say where."""
