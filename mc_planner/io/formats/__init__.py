"""One reader for each format of track and sensor file. Each gives a `Site`."""
