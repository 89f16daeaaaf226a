"""Running the notebooks and rendering them as a report."""
