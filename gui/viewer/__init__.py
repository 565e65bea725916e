"""The data viewer, for any run, trial log or foreign file."""
