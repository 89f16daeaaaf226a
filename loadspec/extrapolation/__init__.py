"""Extrapolate the cycles of a short record to the load spectrum of a whole life."""
