"""The settings for several channels at once: their directions, editing, and a schedule."""

from typing import Annotated

from pydantic import Field, field_validator

from loadspec.study.settings.duty import distinct
from loadspec.study.settings.fields import Count, Names, Number, Positive, Section, Share, Whole
from loadspec.study.settings.options import option

WORST = "worst direction"  # the name of the load that a study adds


class Found(Section):
    """The `sums` that loadspec adds as loads: the weights of their channels, each taken about its entry of `centres`."""

    sums: dict[str, dict[str, Number]] = {}
    centres: dict[str, Number] = {}
    slope: Positive = 5.0


class Directions(Section):
    """Which loads act together (by default all), and the `scales` and `unit` of their sum. loadspec fills in `found`."""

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
    """The options of `loadspec.edit_history`."""

    keep_damage: Annotated[Share, Field(gt=0)] = option(
        0.95, "--keep-damage SHARE", "the share of the damage that every direction keeps", parameter="keep"
    )
    window: Positive | None = option(None, "--window SECONDS", "the shortest stretch to keep; by default 0.1")


class Track(Section):
    """One lap's recording, and the fewest and most `laps`."""

    name: str
    file: str
    laps: tuple[Whole | None, Whole | None] = (None, None)


class ScheduleSettings(Section):
    """The tracks that are to match the study, and the options of `loadspec.optimise_schedule`."""

    tracks: Annotated[list[Track], Field(min_length=1)]
    ratios: tuple[Positive, Positive] = option(
        (0.9, 1.25), "--ratios LOW HIGH", "the bounds on the damage ratios"
    )
    bands: Count = option(1, "--bands N", "the bands of amplitude in which those bounds must hold")

    _distinct = field_validator("tracks")(distinct)
