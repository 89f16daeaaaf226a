"""The sentences of `loadspec.report.story`, which now stand in two modules."""

from loadspec.show.plans import *  # noqa: F403
from loadspec.show.story import *  # noqa: F403
