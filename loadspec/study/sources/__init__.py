"""Reading the recordings of a study, whole or in chunks, and computing the cycles and statistics of each load."""
