"""The theme, the widgets and the background work that all the pages share."""
