"""The desktop app. It contains no physics, and does not access devices directly."""
