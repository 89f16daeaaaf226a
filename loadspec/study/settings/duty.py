"""The settings that describe a life: its length, and the conditions that it is made of."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Tag, field_validator, model_validator

from loadspec.study.settings.fields import Names, Number, Positive, Section, listed

Distances = Annotated[list[Positive], BeforeValidator(listed)]


class Target(Section):
    """The life, in exactly one of kilometres, hours or rainflow cycles."""

    distance: Positive | None = None
    hours: Positive | None = None
    cycles: Positive | None = None

    @model_validator(mode="after")
    def _one(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("give exactly one of distance (km), hours and cycles")
        return self

    @property
    def measure(self) -> tuple[str, float]:
        """Which of the three it is, and how much."""
        return self.model_dump(exclude_none=True).popitem()


class Band(Section):
    """Thresholds on a channel."""

    above: Number | None = None
    at_least: Number | None = None
    below: Number | None = None
    at_most: Number | None = None

    @model_validator(mode="after")
    def _some(self) -> Self:
        if not self.model_dump(exclude_none=True):
            raise ValueError("give above, at_least, below or at_most")
        return self


def _modes(value: Any) -> list[Any]:
    return [str(item).lower() if isinstance(item, bool) else item for item in listed(value)]


Test = Annotated[
    Annotated[Band, Tag("[band]")] | Annotated[list[float | str], BeforeValidator(_modes), Tag("[modes]")],
    Discriminator(lambda value: "[band]" if isinstance(value, dict | Band) else "[modes]"),
]


class Selection(Section):
    """Samples that pass every test in `where` and lie in one of the `windows`. With neither: all the rest."""

    name: str
    where: dict[str, Test] = {}
    windows: list[tuple[Number, Number]] = []

    @property
    def takes_rest(self) -> bool:
        """Whether it has no test of its own."""
        return not (self.where or self.windows)

    @field_validator("windows", mode="before")
    @classmethod
    def _one_window(cls, windows: Any) -> Any:
        return (
            [windows]
            if isinstance(windows, list) and windows and not isinstance(windows[0], list | tuple)
            else windows
        )

    @field_validator("windows")
    @classmethod
    def _forwards(cls, windows: list[tuple[float, float]]) -> Any:
        if any(start >= end for start, end in windows):
            raise ValueError("each window is [start, end] in seconds, and must end after it starts")
        return windows


def distinct(selections: list[Any]) -> list[Any]:
    """Refuse two of a name."""
    names = [selection.name for selection in selections]
    if len(set(names)) < len(names):
        raise ValueError(f"the name {max(names, key=names.count)!r} is used twice")
    return selections


class Condition(Selection):
    """A part of the life. It is found in its own `files`, or else in the study's.

    `distance` is the kilometres measured in it, one number for each file.
    """

    share: Positive | None = None
    files: Names = []
    distance: Distances = []
    segments: list[Selection] = []

    _distinct = field_validator("segments")(distinct)


def check_shares(conditions: list[Condition]) -> list[Condition]:
    """Shares are given for all or none, and add up to 1 or to 100."""
    shares = [condition.share for condition in conditions if condition.share is not None]
    if 0 < len(shares) < len(conditions):
        lacking = next(condition.name for condition in conditions if condition.share is None)
        raise ValueError(f"{lacking!r} has no share. Give one to every condition, or to none")
    if shares and not any(abs(sum(shares) / whole - 1) <= 0.002 for whole in (1, 100)):
        raise ValueError(f"the shares add up to {sum(shares):g}, not to 1 or 100")
    return distinct(conditions)
