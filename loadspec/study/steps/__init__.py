"""The steps of a study: what each receives, what it computes, and how its result enters the study."""
