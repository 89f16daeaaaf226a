"""Everything that a run of the chain depends on, validated."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator

from loadspec import checks
from loadspec.errors import SettingError, suggest
from loadspec.extrapolation.names import METHODS

FORMAT_VERSION = 1


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not yes or no")
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Number = Annotated[float, BeforeValidator(_no_flag)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, BeforeValidator(_no_flag), Field(ge=1)]
Names = Annotated[list[str], BeforeValidator(_listed)]
Limits = tuple[Number | None, Number | None]


class Section(BaseModel):
    """A part of the settings. An unknown key is an error, so that a typo cannot pass unseen."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)


class Reading(Section):
    """The options of `loadspec.read`."""

    dbc: Names = []
    format: str | None = None
    sheet: str | None = None
    rate: Positive | None = None
    time: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    header_line: int | None = None
    first_line: Count | None = None
    last_line: Count | None = None
    missing: Names = []


class Cleaning(Section):
    """The options of `loadspec.clean`."""

    despike: bool = True
    invalid: Annotated[list[Number], BeforeValidator(_listed)] = []
    sigma: Positive | None = None
    detrend: Count | None = None
    highpass: Positive | None = None
    lowpass: Positive | None = None
    gate: Share | None = None


class ProgrammeSettings(Section):
    """The options of `loadspec.block_programme`."""

    levels: Count | list[Positive] = 8
    spacing: Literal["conover", "equal"] = "conover"
    repeats: Count | None = None
    frequency: Positive = 5.0


class DriveSettings(Section):
    """The formats in which to write one block as a drive signal; none by default."""

    formats: Annotated[list[Literal["rpc3", "dac", "csv"]], BeforeValidator(_listed)] = []
    rate: Positive | None = None
    integers: bool = False


class CurveSettings(Section):
    """An S-N curve in the channel's unit. Its slope is the channel's."""

    knee_amplitude: Positive
    knee_cycles: Positive = 1e6
    rule: Literal["original", "elementary", "haibach"] = "elementary"
    allowed_damage: Positive = 1.0


class MeanStressSettings(Section):
    """The arguments of `MeanStress`."""

    rule: Literal["goodman", "gerber", "swt", "fkm"]
    ultimate: Positive | None = None
    sensitivity: Share | None = None
    symmetric: bool = False


class LoadSettings(Section):
    """What may differ from one channel to the next."""

    clean: Cleaning = Cleaning()
    method: str = "auto"
    method_options: dict[str, Any] = {}
    slope: Positive = 5.0
    limits: Limits | None = None
    programme: ProgrammeSettings = ProgrammeSettings()
    drive: DriveSettings = DriveSettings()
    sn_curve: CurveSettings | None = None
    mean_stress: MeanStressSettings | None = None

    @field_validator("method")
    @classmethod
    def _known_method(cls, method: str) -> str:
        return checks.one_of("method", method, METHODS)


class ChannelSettings(LoadSettings):
    """A load channel, and whatever is set for it alone."""

    name: str


def _named(channels: Any) -> Any:
    return [c if isinstance(c, Mapping | ChannelSettings) else {"name": c} for c in _listed(channels)]


class Study(LoadSettings):
    """The inputs and settings of one run."""

    format_version: int = FORMAT_VERSION
    files: Names = []
    example: str | None = None
    read: Reading = Reading()
    channels: Annotated[list[ChannelSettings], BeforeValidator(_named)] = []
    factor: Positive | None = None
    seed: Annotated[int, BeforeValidator(_no_flag), Field(ge=0)] = 0

    def for_channel(self, channel: ChannelSettings) -> LoadSettings:
        """The study's settings, overridden by those of one channel."""
        shared, own = (
            x.model_dump(include=set(LoadSettings.model_fields), exclude_unset=True) for x in (self, channel)
        )
        return LoadSettings(**overlay(shared, own))


def overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes`, section by section."""
    merged = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = overlay(merged[key], value) if both else value
    return merged


def make_study(settings: Mapping[str, Any]) -> Study:
    """A Study, or an error that names each wrong key."""
    try:
        return Study.model_validate(settings)
    except ValidationError as error:
        problems = dict.fromkeys(_explain(problem) for problem in error.errors())
        raise SettingError(" ".join(list(problems)[:3])) from None


def _explain(problem: Any) -> str:
    # A union adds the name of each type that it tried to the place.
    parts = [
        p
        for p in problem["loc"]
        if isinstance(p, int) or ("[" not in p and p not in ("int", "float", "str", "constrained-int"))
    ]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in parts).lstrip(".")
    if problem["type"] == "extra_forbidden":
        return f"{key}: unknown key. {suggest(str(parts[-1]), _keys_beside(parts), most=30)}"
    if problem["type"] == "missing":
        return f"{key}: this is required."
    if problem["type"] == "value_error":
        return f"{key}{': ' * bool(key)}{str(problem['ctx']['error']).rstrip('.')}{'.' * (problem['msg'][-1] != '?')}"
    wanted = (
        "should be a section of keys"
        if problem["type"] == "model_type"
        else problem["msg"].removeprefix("Input ")
    )
    return f"{key}: {wanted[0].lower()}{wanted[1:]} (it is {str(problem['input'])[:60]!r})."


def _keys_beside(parts: list[Any]) -> list[str]:
    def sections(annotation: Any) -> list[type[Section]]:
        if isinstance(annotation, type) and issubclass(annotation, Section):
            return [annotation]
        return [section for inner in get_args(annotation) for section in sections(inner)]

    section: type[Section] = Study
    for part in parts[:-1]:
        if part in section.model_fields:
            section = sections(section.model_fields[part].annotation)[0]
    return list(section.model_fields)
