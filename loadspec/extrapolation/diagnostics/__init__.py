"""Checks on an extrapolation."""
