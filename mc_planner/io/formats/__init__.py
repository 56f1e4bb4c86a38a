"""One reader for each format of map file. Each gives a `Site`."""
