"""The chain of notebooks: what each step is given, and how its result enters the study."""
