"""Reading the recordings of a study, whole or in chunks, and reducing each load to a summary."""
