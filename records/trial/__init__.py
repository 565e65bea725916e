"""The folder of a full-scale trial: its log and its logbook."""
