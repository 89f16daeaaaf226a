"""A torsional model of a driveline, and its simulation in time."""
