"""A study's results as files."""
