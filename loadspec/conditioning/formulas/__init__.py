"""Channels derived from others by formulas."""
