"""The study file: its keys, and reading and writing it."""
