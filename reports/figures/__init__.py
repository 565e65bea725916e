"""The figures, with one module for each subject."""
