"""Extrapolation by peaks over threshold, as in Yang et al. (2023)."""
