"""The `trial` commands."""
