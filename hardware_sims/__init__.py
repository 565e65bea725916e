"""A virtual ice tank with a known truth. It shares no formula with the analysis."""

from .examples.resistance import create_simulated_campaign

__all__ = ["create_simulated_campaign"]
