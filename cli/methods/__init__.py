"""The commands that apply one method to a file, a table or a campaign."""
