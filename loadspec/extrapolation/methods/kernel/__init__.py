"""Extrapolation by kernel density estimates of the cycles, as in the papers by Ma, Zhang and Ni."""
