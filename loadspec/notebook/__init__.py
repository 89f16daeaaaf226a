"""What a notebook needs to take a step of a study, or to follow a paper."""
