"""The benchmark suites: standard cases with their optimal or best known values, and designs."""
