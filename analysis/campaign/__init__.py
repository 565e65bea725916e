"""A whole campaign: its runs reduced, cached and traced, and the studies made from them."""
