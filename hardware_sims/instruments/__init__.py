"""Simulated instruments that use the real protocols, on this computer only."""
