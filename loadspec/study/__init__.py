"""A study: its settings, the steps from the recordings to the bench test, and their results."""
