"""The settings of the bench test: its programme, rig, drive signal and size, and the equivalent load."""

from argparse import ArgumentTypeError
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from loadspec.study.settings.fields import Count, Positive, Probability, Section, Share, Whole, listed
from loadspec.study.settings.options import option


def _levels(text: str) -> int | list[float]:
    try:
        return int(text) if text.isdigit() else [float(ratio) for ratio in text.split(",")]
    except ValueError:
        raise ArgumentTypeError("give a number of levels, or ratios such as 1,0.7,0.4") from None


class ProgrammeSettings(Section):
    """The settings of the block programme: the options of `loadspec.block_programme`, `confidence` and `keep_damage`.

    `confidence` is the probability with which the programme covers the real life. `keep_damage` is the fraction of the damage
    that must remain when small cycles are omitted.
    """

    levels: Count | list[Positive] = option(
        8,
        "--levels N",
        "the number of levels, or their ratios, such as [1, 0.7, 0.4]",
        parsing={
            "type": _levels,
            "help": "the number of levels (default 8), or their ratios, such as 1,0.7,0.4",
        },
    )
    spacing: Literal["conover", "equal"] = option(
        "conover", "--spacing NAME", "the spacing of the levels: conover or equal"
    )
    repeats: Count | None = option(None, "--repeats N", "how often the block is run")
    frequency: Positive = option(5.0, "--frequency HZ", "the test frequency")
    confidence: Probability | None = option(
        None,
        "--programme-confidence P",
        "the probability that the programme is at least as harsh as the real life",
    )
    keep_damage: Annotated[Share, Field(gt=0)] | None = option(
        None, "--keep-damage SHARE", "omit small cycles, and keep this share of the damage"
    )
    resolution: Positive | Literal["auto"] = option(
        "auto",
        "--resolution LOAD",
        "the step in which the rig sets a load; auto gives 4 digits",
        is_load=True,
    )


class DriveSettings(Section):
    """The settings of the drive signal. It is written in each of the `formats`, and by default not at all."""

    formats: Annotated[list[Literal["rpc3", "dac", "csv"]], BeforeValidator(listed)] = option(
        [], "--drive FORMAT", "write the drive signal as rpc3, dac or csv", example="[rpc3]"
    )
    rate: Positive | None = option(None, "--drive-rate HZ", "the sample rate; by default 20 samples a cycle")
    integers: bool = option(False, "--integers", "write RPC III in 16 bits, for older controllers")
    order: Literal["blocks", "random"] = option(
        "blocks",
        "--drive-order ORDER",
        "blocks plays the levels; random plays the life's cycles in random order",
    )


class Rig(Section):
    """The limits of the test rig, which are the options of `loadspec.on_rig`."""

    max_load: Positive | None = option(None, "--rig-load LOAD", "the rig's largest load", is_load=True)
    max_rate: Positive | None = option(
        None, "--rig-rate RATE", "the rig's largest change of load in a second", is_load=True
    )


class DemonstrationSettings(Section):
    """The settings of a reliability demonstration, which are the arguments of `loadspec.demonstration_test`."""

    reliability: Probability | None = option(
        None, "--reliability P", "the share of parts that must survive a life"
    )
    parts: Count | None = option(None, "--parts N", "how many parts are tested")
    lives: Positive | None = option(None, "--lives N", "the length of each part's test, in lives")
    shape: Positive | None = option(None, "--weibull-shape B", "the Weibull shape of the parts' lives")
    confidence: Probability = option(0.9, "--reliability-confidence P", "the reliability's confidence")
    failures: Whole = option(0, "--failures N", "how many parts may fail")

    @property
    def plan(self) -> Any:
        """The `Demonstration` that these settings give."""
        from loadspec.fatigue.demonstration import demonstration_test

        return demonstration_test(**self.model_dump())

    @model_validator(mode="after")
    def _solvable(self) -> Self:
        _ = self.plan  # Computing the plan raises an error if the settings do not determine one.
        return self


class Equivalent(Section):
    """The number of cycles of the equivalent load, given directly or as a frequency in Hz over the life.

    The default is a million cycles.
    """

    cycles: Positive | None = option(None, "--equivalent-cycles N", "the number of cycles; by default 1e6")
    frequency: Positive | None = option(None, "--equivalent-frequency HZ", "or the cycles per second of life")

    @model_validator(mode="after")
    def _one(self) -> Self:
        if self.cycles and self.frequency:
            raise ValueError("give the cycles or the frequency of the equivalent load, not both")
        return self
