"""TDMS files: writing and reading runs, and recovery after a crash."""
