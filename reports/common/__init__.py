"""How numbers are printed and how figures look."""
