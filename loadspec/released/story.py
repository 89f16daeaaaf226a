"""The sentences of `loadspec.report.story`, which now stand in two modules."""

from loadspec.show.plans import drives as drives
from loadspec.show.plans import gearbox as gearbox
from loadspec.show.plans import test_plan as test_plan
from loadspec.show.story import *  # noqa: F403
