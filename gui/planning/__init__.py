"""The Plan and Ice pages."""
