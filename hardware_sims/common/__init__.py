"""Seeded random numbers and simulated sensors."""
