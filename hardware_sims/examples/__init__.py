"""Ready-made campaigns and trials for the virtual tank and ship."""
