"""The commands that work on a campaign's folder, from `init` to `report`."""
