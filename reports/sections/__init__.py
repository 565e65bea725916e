"""What each section of the report shows."""
