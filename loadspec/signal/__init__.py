"""This package holds the base class of all results, and the `Channel` with its arithmetic and its alignment in time."""
