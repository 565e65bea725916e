"""The window for a full-scale trial."""
