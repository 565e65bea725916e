"""The tabs of the Set up page."""
