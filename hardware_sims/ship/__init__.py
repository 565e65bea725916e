"""The virtual ship and its day of trials."""
