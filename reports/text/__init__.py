"""Results as sentences, for the terminal, the app and the report."""
