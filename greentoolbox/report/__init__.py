"""A run's figures and its HTML page."""
