"""Properties of model ice and sea ice, from their tests."""
