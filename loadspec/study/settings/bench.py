"""The settings of the bench test: its programme, rig, drive signal and size, and the equivalent load."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from loadspec.fatigue.demonstration import Demonstration, demonstration_test
from loadspec.study.settings.fields import Count, Positive, Probability, Section, Share, Whole, listed


class ProgrammeSettings(Section):
    """The options of `loadspec.block_programme`, the confidence to compile at, and the share of damage to keep."""

    levels: Count | list[Positive] = 8
    spacing: Literal["conover", "equal"] = "conover"
    repeats: Count | None = None
    frequency: Positive = 5.0
    confidence: Probability | None = None
    keep_damage: Annotated[Share, Field(gt=0)] | None = None
    resolution: Positive | Literal["auto"] = "auto"


class DriveSettings(Section):
    """The formats in which to write one block as a drive signal; none by default."""

    formats: Annotated[list[Literal["rpc3", "dac", "csv"]], BeforeValidator(listed)] = []
    rate: Positive | None = None
    integers: bool = False
    order: Literal["blocks", "random"] = "blocks"


class Rig(Section):
    """The options of `loadspec.on_rig`."""

    max_load: Positive | None = None
    max_rate: Positive | None = None


class DemonstrationSettings(Section):
    """The arguments of `loadspec.demonstration_test`."""

    reliability: Probability | None = None
    confidence: Probability = 0.9
    shape: Positive | None = None
    lives: Positive | None = None
    parts: Count | None = None
    failures: Whole = 0

    @property
    def plan(self) -> Demonstration:
        """The test that they come to."""
        return demonstration_test(**self.model_dump())

    @model_validator(mode="after")
    def _solvable(self) -> Self:
        assert self.plan
        return self


class Equivalent(Section):
    """The cycles of the equivalent load: their number, or their frequency in Hz over the life. A million by default."""

    cycles: Positive | None = None
    frequency: Positive | None = None

    @model_validator(mode="after")
    def _one(self) -> Self:
        if self.cycles and self.frequency:
            raise ValueError("give its cycles or its frequency, not both")
        return self
