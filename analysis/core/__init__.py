"""What all the methods share: uncertainty, scaling, water and the table of points."""
