"""Reading any file as a `Dataset` with standard names, units and times."""
