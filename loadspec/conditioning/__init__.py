"""Looking a signal over, and removing what is not load."""
