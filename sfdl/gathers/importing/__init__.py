"""Read field formats through ObsPy and DASCore, for sfdlconvert."""
