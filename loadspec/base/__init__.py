"""The errors, checks, number formats, units and compiled loops that every other package uses."""
