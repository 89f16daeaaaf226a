"""The settings of a study: the keys of a study file, their checks, and reading that file."""
