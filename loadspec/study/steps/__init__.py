"""What each step of a study makes of one load."""
