"""The class `Study`, which holds and checks every setting of a study, and its main sections.

The command line reads its options from these classes. They import NumPy only inside functions, so that `loadspec --help`
stays quick.
"""

from argparse import BooleanOptionalAction
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_serializer, model_validator

from loadspec.base.names import METHODS, PITTING_SLOPE, Counts
from loadspec.io.options import listed_databases, split_database
from loadspec.study.settings.bench import (
    DESIGN_KEYS,
    FIXED_KEYS,
    Acceptance,
    DemonstrationSettings,
    DriveSettings,
    Equivalent,
    ProgrammeSettings,
    Rig,
)
from loadspec.study.settings.curve import CurveSettings, kept_under, slope_for
from loadspec.study.settings.duty import (
    Band,
    Condition,
    Distances,
    EventSettings,
    Selection,
    Target,
    check_shares,
    distinct,
)
from loadspec.study.settings.fields import (
    Count,
    Limits,
    Names,
    Number,
    Positive,
    Probability,
    Section,
    Share,
    Whole,
    listed,
    validated,
)
from loadspec.study.settings.fleet import Fleet
from loadspec.study.settings.gears import FieldFailures, GearTrain
from loadspec.study.settings.multiaxial import Directions, EditSettings, Found, ScheduleSettings
from loadspec.study.settings.options import option, options_of, value_at
from loadspec.study.settings.shaker import ShakerSettings

FORMAT_VERSION = 1
MOST_FORMULAS = 1000


class Reading(Section):
    """The options of `loadspec.read`."""

    dbc: Annotated[list[str], BeforeValidator(listed_databases)] = option(
        [], "--dbc FILE", "the database of a CAN log, or of one bus as can1=FILE or 2=FILE"
    )
    format: str | None = option(None, "--format NAME", "the file's format, whatever its extension says")
    sheet: str | None = option(None, "--sheet NAME", "the sheet of a workbook")
    rate: Positive | None = option(None, "--rate HZ", "the sample rate, if the file has no usable time")
    time: str | None = option(None, "--time NAME", "the column that holds the time")
    separator: str | None = option(None, "--separator SEP", "a character, or tab, space or none")
    decimal: Literal[".", ","] | None = option(None, "--decimal MARK", "the decimal mark, which is . or ,")
    encoding: str | None = option(None, "--encoding NAME", "the encoding, such as utf-8, cp1252 or gb18030")
    header_line: int | None = option(None, "--header-line N", "the line with the column names, or 0 for none")
    first_line: Count | None = option(None, "--first-line N", "the first line of data")
    last_line: Count | None = option(None, "--last-line N", "the last line of data")
    missing: Names = option([], "--missing TEXT", "a word that marks a missing value")
    partial: bool = option(False, "--partial", "read the undamaged part of a file that is cut short")

    @property
    def databases(self) -> list[tuple[str, str]]:
        """The bus and the path of each CAN database in `dbc`. The bus is empty if the entry names none."""
        return [split_database(given) for given in self.dbc]


class Cleaning(Section):
    """The options of `loadspec.clean`."""

    despike: bool = option(True, "--no-despike", "remove spikes and error values", parameter="despike")
    invalid: Annotated[list[Number], BeforeValidator(listed)] = option(
        [], "--invalid VALUE", "a number that marks a missing value"
    )
    sigma: Positive | None = option(None, "--sigma N", "also replace samples beyond N standard deviations")
    hampel: Positive | None = option(
        None, "--hampel N", "smooth samples that lie over N local standard deviations from the running median"
    )
    upsample: Positive | None = option(None, "--upsample HZ", "interpolate, to recover peaks between samples")
    detrend: Count | None = option(None, "--detrend DEGREE", "remove a polynomial trend, and keep the mean")
    highpass: Positive | None = option(None, "--highpass HZ", "apply a high-pass filter, and keep the mean")
    lowpass: Positive | None = option(None, "--lowpass HZ", "apply a low-pass filter")
    gate: Share | None = option(None, "--gate SHARE", "remove cycles up to this share of the load's range")

    @property
    def options(self) -> dict[str, Any]:
        """The cleaning options that are set, apart from `despike` and `invalid`."""
        return self.model_dump(exclude_none=True, exclude={"despike", "invalid"})

    @property
    def only_smooths(self) -> bool:
        """True if cleaning smooths the load's peaks (as a low-pass does) without shifting its level (as a high-pass does)."""
        return bool(self.lowpass or self.upsample) and not self.highpass and self.detrend is None


class StagedSettings(Section):
    """The settings of a staged spectrum, which is built in addition to the block programme."""

    stages: list[Selection]
    levels: Count | list[Positive] = 8
    spacing: Literal["conover", "equal"] = "equal"
    cycles: Positive | None = None
    acceleration: Annotated[Number, Field(ge=1)] = 1.0
    permitted: Positive | None = None

    _distinct = field_validator("stages")(distinct)

    @property
    def condition(self) -> Condition:
        """The stages of the staged spectrum as one `Condition` that covers the whole recording, with a segment for each stage."""
        return Condition(name="stages", segments=self.stages)


class MeanStressSettings(Section):
    """The arguments of `MeanStress`."""

    rule: Literal["goodman", "gerber", "swt", "fkm"] = option(
        ..., "--mean-stress RULE", "the rule: goodman, gerber, swt or fkm"
    )
    ultimate: Positive | None = option(None, "--ultimate LOAD", "the ultimate load, for goodman and gerber")
    sensitivity: Share | None = option(None, "--sensitivity M", "the mean-stress sensitivity, for fkm")
    symmetric: bool = False


def _limit(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


class LoadSettings(Section):
    """The settings that may differ from one load channel to the next."""

    clean: Cleaning = option(Cleaning(), help="Cleaning")
    method: str = option("auto", "--method NAME", f"one of {', '.join(METHODS)}", step="extrapolate")
    method_options: dict[str, Any] = option({}, step="extrapolate", is_load=True, parameter="method_options")
    slope: Positive = option(5.0, "--slope K", "the slope of the S-N curve")
    limits: Limits | None = option(
        None,
        "--limits LOW HIGH",
        "the lowest and highest possible load; either may be null",
        step="extrapolate",
        is_load=True,
        example="[-500, 500]",
        parsing={"type": _limit, "help": "the lowest and highest possible load; either may be none"},
    )
    stationary: bool = option(
        False,
        "--stationary",
        "assume that the whole life is like the measured use, as on a test track",
        step="extrapolate",
    )
    insist: bool = option(
        False,
        "--insist",
        "go on even if the extrapolated loads are implausibly far above the measured ones",
        step="programme",
    )
    speed: str | None = option(None, "--speed NAME", "the shaft's speed channel; it adds a gearbox programme")
    gear: str | None = option(None, "--gear NAME", "the gear channel, to count each gear separately")
    gear_slope: Positive = option(
        PITTING_SLOPE,
        "--gear-slope K",
        "the slope of the gears' S-N curve, in terms of torque",
        step="programme",
    )
    programme: ProgrammeSettings = option(ProgrammeSettings(), help="The block programme", step="programme")
    drive: DriveSettings = option(DriveSettings(), help="The drive signal", step="programme")
    rig: Rig = option(Rig(), help="The limits of the rig", step="programme")
    acceptance: Acceptance = option(Acceptance(), help="The rules of the test", step="summary")
    staged: StagedSettings | None = option(
        None,
        help="a staged spectrum beside the block programme",
        is_load=True,
        example="{stages: [{name: entry, windows: [[0, 4]]}, {name: work}], acceleration: 1.2}",
    )
    sn_curve: CurveSettings | None = option(None, help="The S-N curve", step="life", is_load=True)
    mean_stress: MeanStressSettings | None = option(
        None, help="The mean-stress correction", step="programme", is_load=True
    )

    @property
    def holds_loads(self) -> bool:
        """True if any setting is a number in the load's unit, and so would be wrong in another unit."""
        loads = {key: declared for key, declared in options_of(LoadSettings).items() if declared.is_load}
        return any(value_at(self, key) != declared.default for key, declared in loads.items())

    @model_serializer(mode="wrap")
    def _as_used(self, dump: Any) -> dict[str, Any]:
        """Record the slope of a weld class in place of the default slope, which is then not used."""
        content: dict[str, Any] = dump(self)
        if "slope" in content.keys() - self.model_fields_set and (slope := slope_for(self.sn_curve, None)):
            content["slope"] = slope
        return content

    @field_validator("method")
    @classmethod
    def _known_method(cls, method: str) -> str:
        from loadspec.base import checks

        return checks.one_of("method", method, METHODS)


class ChannelSettings(LoadSettings):
    """The name or pattern of a load channel, with the settings that apply only to it."""

    name: str


def _named(channels: Any) -> Any:
    """Return the entries of `channels`, with each plain name turned into a section that has this name."""
    return [c if isinstance(c, Mapping | ChannelSettings) else {"name": c} for c in listed(channels)]


def _definitions(derived: Any) -> Any:
    """Return the entries of `derived` as texts. The YAML form `name: formula` becomes `name = formula`."""
    found = []
    for item in listed(derived):
        if isinstance(item, Mapping):
            found += [f"{name} = {formula}" for name, formula in item.items()]
        else:
            found.append(item)
    return found


def _parsed(derived: list[str]) -> list[Any]:
    from loadspec.conditioning.formulas.syntax import parse

    return [parse(text) for text in derived]


class Cover(Section):
    """The details at the head of the report. `logo` is the path of a picture. The default `date` is the day of the run."""

    title: str | None = None
    author: str | None = None
    part: str | None = None
    logo: str | None = None
    revision: str | None = None
    date: str | None = None


class Study(LoadSettings):
    """The recordings and all the settings of one study. Its fields are the keys of a study file."""

    format_version: Literal[1] = 1
    files: Names = []
    join: bool = option(
        False,
        "--join",
        "read the files as one recording, in the order of their names, whatever their clocks say",
    )
    example: str | None = None
    fleet: Fleet | None = option(None, help="Fleets")
    read: Reading = option(Reading(), help="Reading")
    counts: Counts | None = option(
        None,
        "--counts KIND",
        "what a table of cycles holds: plain, cumulative, from-to or range-mean; or history if it is no such table",
    )
    stream: bool | Literal["auto"] = option(
        "auto",
        "--stream",
        "read in chunks; auto does so above 20 million samples",
        parsing={"action": BooleanOptionalAction},
    )
    channels: Annotated[list[ChannelSettings], BeforeValidator(_named)] = option(
        [], "--channel NAME", 'a load channel, or a pattern such as "Wheel*"'
    )
    derived: Annotated[list[str], BeforeValidator(_definitions), Field(max_length=MOST_FORMULAS)] = option(
        [], "--derive FORMULA", 'a new channel, such as "Shaft [kNm] = 9.665 * {Motor Torque}"'
    )
    factor: Positive | None = option(
        None, "--factor F", "the length of the life divided by the measured length", step="extrapolate"
    )
    target: Target | None = None
    distance: Distances = []
    road_speed: str | None = None
    conditions: list[Condition] = []
    events: list[EventSettings] = []
    runs: Literal["pool", "most-damaging"] = "pool"
    sample_of: Literal["routes", "drivers"] | None = option(
        None,
        "--sample-of WHAT",
        "routes or drivers: what differs between the files; the intervals then include that scatter",
        step="extrapolate",
    )
    gear_train: GearTrain | None = None
    field: list[FieldFailures] = option([], step="life")
    units: dict[str, str] = {}
    seed: Whole = option(0, "--seed N", "the seed of every random draw", step="extrapolate")
    confidence: Probability = option(
        0.9, "--confidence P", "the confidence of the intervals", step="extrapolate"
    )
    precision: Positive = option(
        0.2, "--precision SHARE", "the wanted precision of the damage", step="summary"
    )
    demonstration: DemonstrationSettings | None = option(
        None, help="How many parts, for how long. Give two of the first three", step="programme"
    )
    equivalent: Equivalent = option(Equivalent(), help="The equivalent load", step="life")
    directions: Directions | None = option(
        None,
        "--directions",
        "count weighted sums of the channels, and treat the most damaging sum as a further load",
        example="true",
        parsing={"action": "store_const", "const": {}},
    )
    edit: EditSettings = option(EditSettings(), help="Editing", step="summary")
    schedule: ScheduleSettings | None = option(None, help="The schedule", step="summary")
    shaker: ShakerSettings | None = option(None, help="The shaker test", step="summary")
    report: Cover = option(
        Cover(),
        help="the head of the report; logo takes the path of a picture",
        step="summary",
        example="{title: Bench test, part: Input shaft, revision: A, author: Test department}",
    )

    _tables: dict[str, Any] = PrivateAttr({})
    _shares = field_validator("conditions")(check_shares)
    _events = field_validator("events")(distinct)

    @field_validator("directions", mode="before")
    @classmethod
    def _switched(cls, directions: Any) -> Any:
        """Expand the short forms of `directions`. `true` means all loads, and a list names the `channels`."""
        if isinstance(directions, bool):
            return {} if directions else None
        return {"channels": directions} if isinstance(directions, list) else directions

    @field_validator("derived")
    @classmethod
    def _readable(cls, derived: list[str]) -> list[str]:
        distinct(_parsed(derived))
        return derived

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        """Refuse settings that contradict each other."""
        if self.factor and self.target:
            raise ValueError("factor: the life is also given as a target. Give one of the two")
        if any(c.share for c in self.conditions) and any(settings.staged for settings in self.scopes):
            raise ValueError(
                "staged: stages keep their measured proportions, so they cannot be used if the conditions have shares"
            )
        if self.stream is True and self.needs_whole_records:
            raise ValueError(f"stream: {self.needs_whole_records} needs the whole record in memory")
        if self.fleet:
            clashing = [
                key for key in ("files", "conditions", "distance", "gear_train") if getattr(self, key)
            ]
            clashing += [key for key in ("staged", "speed") if any(getattr(s, key) for s in self.scopes)]
            if clashing or self.runs != "pool":
                raise ValueError(f"{(clashing or ['runs'])[0]}: this key cannot be used with a fleet")
            if not (self.channels or self.derived):
                raise ValueError("channels: a fleet needs the names of its load channels. List them here")
        if self.field and not self.target:
            raise ValueError(
                "field: lives in the field are in the unit of the target, so give a target, not a factor"
            )
        if twice := {event.name for event in self.events} & {condition.name for condition in self.conditions}:
            raise ValueError(f"events: {twice.pop()!r} is also the name of a condition")
        if self.distance and self.conditions:
            raise ValueError("distance: give each condition its own distance, or name a road_speed")
        for number, condition in enumerate(self.conditions, 1):
            if not (condition.files or self.files):
                raise ValueError(
                    f"conditions[{number}].files: {condition.name!r} has no files, and neither has the study"
                )
        if self.files and self.conditions and all(c.files and c.files != self.files for c in self.conditions):
            raise ValueError("files: every condition has its own files, so this list would not be used")
        for files, conditions in self.groups.items():
            for condition in conditions:
                if condition.distance and len(condition.distance) != len(files):
                    raise ValueError(
                        f"distance: {condition.name!r} has {len(files)} files, so give a list of one distance for each"
                    )
        return self

    @property
    def scopes(self) -> list[LoadSettings]:
        """The places where a load's settings can be given: the study itself, and each entry of `channels`."""
        return [self, *self.channels]

    @property
    def needs_whole_records(self) -> str | None:
        """The key of the first setting that cannot be applied chunk by chunk, or None."""
        keys = [f"clean.{key}" for scope in self.scopes for key in scope.clean.options]
        return next(iter(keys), "speed" if any(scope.speed for scope in self.scopes) else None)

    @property
    def tables(self) -> dict[str, Any]:
        """The DataFrames that were given in `files`, by name. In `files` itself, each is replaced by its name."""
        return self._tables

    @property
    def formulas(self) -> list[Any]:
        """The parsed formulas of the derived channels."""
        return _parsed(self.derived)

    @property
    def found(self) -> Found:
        """The weighted sums that loadspec has added to the study for its directions."""
        return self.directions.found if self.directions else Found()

    @property
    def sums(self) -> dict[str, dict[str, float]]:
        """The loads that are weighted sums of other loads, with their weights."""
        return self.found.sums

    @property
    def shaking(self) -> ShakerSettings | None:
        """The settings of the shaker test, if response spectra are to be computed while the recordings are read."""
        return self.shaker if self.shaker and self.shaker.found_band else None

    @property
    def needs_distance(self) -> bool:
        """Whether the life, or the life of a gear, depends on the measured distance."""
        return bool(self.fleet or self.gear_train or (self.target and self.target.distance))

    @property
    def groups(self) -> dict[tuple[str, ...], list[Condition]]:
        """The conditions, grouped by the files in which they are found.

        A study without conditions has a single one, called "whole record".
        """
        groups: dict[tuple[str, ...], list[Condition]] = {}
        for condition in self.conditions or [Condition(name="whole record", distance=self.distance)]:
            groups.setdefault(tuple(condition.files or self.files), []).append(condition)
        return groups

    def companions(self, file: str) -> tuple[list[str], list[str]]:
        """Return the names of the channels that are needed from a file in addition to the loads.

        The first list holds modes, such as the gear. The second holds measured quantities, such as a speed.
        """
        conditions = [c for files, group in self.groups.items() if file in files for c in group]
        selections = [selection for c in conditions for selection in (c, *c.segments)]
        selections += [stage for scope in self.scopes if scope.staged for stage in scope.staged.stages]
        tests = [pair for selection in selections for pair in selection.where.items()]
        modes = [name for name, test in tests if not isinstance(test, Band)] + [s.gear for s in self.scopes]
        measures = [name for name, test in tests if isinstance(test, Band)] + [s.speed for s in self.scopes]
        if self.fleet or not all(condition.distance for condition in conditions):
            measures.append(self.road_speed)
        return list(filter(None, modes)), list(filter(None, measures))

    def for_channel(self, channel: ChannelSettings | str) -> LoadSettings:
        """Return the settings for one load: those of the study, overridden by the load's entry in `channels`.

        `channel` is that entry or its name.
        """
        if isinstance(channel, str) and channel in self.sums:
            # A sum is made of cleaned channels, and settings in their units do not apply to it.
            programme = self.programme.model_copy(update={"resolution": "auto"})
            shared = self.model_dump(
                include={"method", "slope", "stationary", "insist", "drive", "acceptance"}, exclude_unset=True
            )
            if self.found.slope != self.slope:
                shared["slope"] = self.found.slope
            return LoadSettings(**shared, programme=programme, clean=Cleaning(despike=False))
        if isinstance(channel, str):
            entries = (entry for entry in self.channels if entry.name == channel)
            channel = next(entries, ChannelSettings(name=channel))
        shared, specific = (
            scope.model_dump(include=set(LoadSettings.model_fields), exclude_unset=True)
            for scope in (self, channel)
        )
        merged = overlay(shared, specific)
        settings = validated(LoadSettings, merged)
        slope = slope_for(settings.sn_curve, merged.get("slope"))
        return settings.model_copy(update={"slope": slope}) if slope else settings


def overlay(
    base: Mapping[str, Any], changes: Mapping[str, Any], is_programme: bool = False
) -> dict[str, Any]:
    """Return the settings `base` with `changes` applied. A section that is in both is merged key by key.

    A change that asks for fixed levels replaces a designed programme, and the other way round.
    """
    merged = dict(base)
    for asked, replaced in ((FIXED_KEYS, DESIGN_KEYS), (DESIGN_KEYS, FIXED_KEYS)):
        if any(changes.get(key) for key in asked) and is_programme:
            merged = {key: value for key, value in merged.items() if key not in replaced}
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        if both and key == "sn_curve":
            merged[key] = kept_under(merged[key], value)
        merged[key] = overlay(merged[key], value, key == "programme") if both else value
    return merged
