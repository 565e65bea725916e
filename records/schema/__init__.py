"""The keys of each settings file, and the columns of each table that users edit."""
