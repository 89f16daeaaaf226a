"""A study's results as files."""

from loadspec import released

__getattr__ = released.names_in(__name__)
