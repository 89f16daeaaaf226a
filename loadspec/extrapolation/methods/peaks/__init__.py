"""Peaks over threshold (Yang)."""
