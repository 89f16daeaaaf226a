"""The settings for several channels that act together: their directions, the editing of their signals, and a track schedule."""

from typing import Annotated

from pydantic import Field, field_validator

from loadspec.study.settings.duty import distinct
from loadspec.study.settings.fields import Count, Names, Number, Positive, Section, Share, Whole
from loadspec.study.settings.options import option

WORST = "worst direction"  # A study with directions adds a load of this name.


class Found(Section):
    """The weighted sums that loadspec adds to a study as further loads.

    `sums` holds the weight of each channel in each sum. A channel's entry in `centres` is subtracted from it before
    summing.
    """

    sums: dict[str, dict[str, Number]] = {}
    centres: dict[str, Number] = {}
    slope: Positive = 5.0


class Directions(Section):
    """The settings for the damage by direction.

    `channels` names the loads that act together, by default all. `scales` holds the factor for each, and `unit` is the unit
    of their sum. loadspec fills in `found` itself.
    """

    channels: Names = []
    scales: list[Number] | dict[str, Number] | None = option(
        None,
        "--scales FACTOR",
        "a factor for each channel; by default 1 / its standard deviation",
        parsing={"action": "store", "nargs": "+"},
    )
    unit: str = ""
    found: Found = Found()


class EditSettings(Section):
    """The options of `loadspec.edit_life`, and whether the life is extrapolated first."""

    keep_damage: Annotated[Share, Field(gt=0)] = option(
        0.95, "--keep-damage SHARE", "the share of the damage that every direction keeps", parameter="keep"
    )
    window: Positive | None = option(None, "--window SECONDS", "the shortest stretch to keep; by default 0.1")
    extrapolate: bool = option(False, "--extrapolate", "also test the larger loads that the life will bring")


class Track(Section):
    """A test track: the recording of one lap, and the smallest and largest number of `laps` that are allowed."""

    name: str
    file: str
    laps: tuple[Whole | None, Whole | None] = (None, None)


class ScheduleSettings(Section):
    """The test tracks whose laps together should do the study's damage, and the options of `loadspec.optimise_schedule`."""

    tracks: Annotated[list[Track], Field(min_length=1)]
    ratios: tuple[Positive, Positive] = option(
        (0.9, 1.25), "--ratios LOW HIGH", "the lowest and highest allowed ratio to the target's damage"
    )
    bands: Count = option(
        1, "--bands N", "the number of amplitude bands that must each match the target's damage"
    )

    extrapolate: bool = option(
        False,
        "--extrapolate",
        "match the extrapolated life, and not the repeated record",
        parameter="match_extrapolated",
    )
    edit: bool = option(False, "--edit", "shorten each lap by damage editing first", parameter="edit_laps")

    _distinct = field_validator("tracks")(distinct)
