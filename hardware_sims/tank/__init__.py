"""The virtual ice tank: its carriage, ice sheets, models and their true loads."""
