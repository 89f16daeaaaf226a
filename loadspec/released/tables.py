"""The tables of `loadspec.report.tables`, which now stand in two modules."""

from loadspec.show.appendix import inputs as inputs
from loadspec.show.tables import *  # noqa: F403
