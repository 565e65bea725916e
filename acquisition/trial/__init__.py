"""Continuous logging during a full-scale trial."""
