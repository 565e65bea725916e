"""Converting rows of text or spreadsheet cells to columns of numbers."""
