"""From a scenario file, and the files that it names, to a Scenario."""
