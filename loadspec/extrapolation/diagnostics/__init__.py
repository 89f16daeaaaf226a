"""Checks that show how far an extrapolation can be trusted."""
