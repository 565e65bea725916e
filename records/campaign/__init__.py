"""The campaign's folder, and the import of other recorders' runs into it."""
