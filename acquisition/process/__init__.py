"""The process that records for the app, and the app's connection to it."""
