"""Errors, notices, units, text and time stamps. Everything else builds on these."""
