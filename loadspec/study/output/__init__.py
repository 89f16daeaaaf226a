"""Writing a study's results to files."""
