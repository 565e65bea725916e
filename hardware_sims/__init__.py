"""A virtual ice tank and ship whose true loads are known.

They share no formula with the analysis, on purpose: an error in one cannot hide the same error in
the other.
"""

from .examples.resistance import create_simulated_campaign

__all__ = ["create_simulated_campaign"]
