"""The study file: its keys, and reading and writing it."""

from loadspec import released

__getattr__ = released.names_in(__name__)
