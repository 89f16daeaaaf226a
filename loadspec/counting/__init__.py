"""Turning points, rainflow cycles, matrices and level crossings."""
