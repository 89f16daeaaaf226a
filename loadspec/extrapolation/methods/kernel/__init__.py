"""Kernel density estimates of the cycles (Ma, Zhang and Ni)."""
