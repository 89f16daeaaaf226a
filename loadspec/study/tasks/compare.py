"""The task of `loadspec compare`, which compares two stored results: load by load, and direction by direction."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ChannelError, LoadspecError, ReadError, SettingError, suggest
from loadspec.base.words import percent, quantity
from loadspec.counting.projections import Projections
from loadspec.io.names import fold
from loadspec.signal.channel import Finding
from loadspec.study.output.results import FORMAT_VERSION
from loadspec.study.run import measure_directions
from loadspec.study.settings.multiaxial import WORST
from loadspec.study.settings.study_file import define_study


class StoredLoad:
    """One load of a result, as it was read from results.json.

    `amplitude` and `cycles` are its lifetime spectrum: falling amplitudes, and the number of cycles at or above each.
    """

    def __init__(self, label: str, channel: str, simulated: bool, figures: dict[str, Any]) -> None:
        life, record, spectrum = figures["extrapolated"], figures["measured"], figures["spectrum"]
        low, high = life["damage_interval"]
        self.label, self.channel, self.simulated = label, channel, simulated
        self.unit: str = figures["unit"]
        self.slope = float(figures["slope"])
        self.damage = float(life["damage"])
        self.interval = float(low), float(high)
        self.confidence = float(life["confidence"])
        self.record_damage = float(record["damage"])
        self.max_amplitude = float(life["max_amplitude"])
        self.record_max_amplitude = float(record["max_amplitude"])
        self.amplitude = np.array(spectrum["amplitude"], float)
        self.cycles = np.array(spectrum["extrapolated"], float)
        self.warnings = sum(finding["severity"] == "warning" for finding in figures["findings"])

    def damage_at(self, slope: float) -> float:
        """Return the pseudo-damage over the life at another S-N slope, estimated from the stored spectrum."""
        middle, count = (self.amplitude[1:] + self.amplitude[:-1]) / 2, np.diff(self.cycles)
        return self.damage * float(count @ middle**slope / (count @ middle**self.slope))


def _results_path(given: str) -> Path:
    return Path(given, "results.json") if Path(given).is_dir() else Path(given)


def read_result(given: str) -> dict[str, StoredLoad]:
    """Read the loads of a result, by name. `given` is an output folder or its results.json."""
    path = _results_path(given)
    advice = "Give a folder that `loadspec compile` or `report` wrote."
    if not path.is_file():
        raise ReadError(f"There is no {path}. {advice}")
    try:
        with path.open("rb") as file:
            # A recording given by mistake may be huge, so its first bytes are checked before it is read.
            if b"{" not in file.read(64):
                raise ValueError
        content = json.loads(path.read_bytes())
        version, paper = content["format_version"], content.get("paper")
        if version <= FORMAT_VERSION and not paper:
            simulated = bool(content["provenance"]["settings"]["example"])
            # The worst direction differs from result to result, so these loads cannot be compared.
            return {
                name: StoredLoad(given, name, simulated, figures)
                for name, figures in content["channels"].items()
                if name != WORST or "directions" not in content
            }
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ReadError(f"{path} is not a complete result file of loadspec. {advice}") from None
    if paper:
        raise ReadError(f"{path} is a paper's report, which has no lifetime spectrum. {advice}")
    raise ReadError(
        f"{path} has format {version}, and this loadspec reads up to {FORMAT_VERSION}. Upgrade loadspec."
    )


@dataclass(frozen=True, eq=False)
class Comparison:
    """The same load in two results, A and B. Every ratio is B's value divided by A's."""

    a: StoredLoad
    b: StoredLoad

    def __post_init__(self) -> None:
        a, b = self.a, self.b
        if a.unit.replace(" ", "") != b.unit.replace(" ", ""):
            raise SettingError(
                f"{a.channel!r} is in {a.unit or 'no unit'} in {a.label}, but in {b.unit or 'no unit'} in {b.label}. "
                "Damages can be compared only in one unit. If a file lacks the unit, give it under `units` in the study."
            )
        if a.slope != b.slope:
            raise SettingError(
                f"{a.channel!r} has slope {a.slope:g} in {a.label}, but {b.slope:g} in {b.label}. "
                "Compile both with the same --slope."
            )
        for side in (a, b):
            if not (side.damage > 0 and side.record_damage > 0):
                raise SettingError(f"{side.channel!r} does no damage in {side.label}, so there is no ratio.")

    @property
    def damage_ratio(self) -> float:
        """The ratio of B's pseudo-damage over the life to A's."""
        return self.b.damage / self.a.damage

    @property
    def interval(self) -> tuple[float, float] | None:
        """The interval of the damage ratio, assuming that the two records are independent.

        It is None if the two results differ in their confidence, or if one of their intervals starts at zero.
        """
        if self.a.confidence != self.b.confidence or 0 in (self.a.interval[0], self.b.interval[0]):
            return None
        a, b = (np.log(np.array(side.interval) / side.damage) for side in (self.a, self.b))
        down, up = math.hypot(b[0], a[1]), math.hypot(b[1], a[0])
        return self.damage_ratio * math.exp(-down), self.damage_ratio * math.exp(up)

    @property
    def by_slope(self) -> dict[float, float]:
        """The damage ratio at a lower S-N slope, at the slope of the results, and at a higher one."""
        slopes = (max(self.a.slope - 2, self.a.slope / 2), self.a.slope, self.a.slope + 2)
        return {slope: self.b.damage_at(slope) / self.a.damage_at(slope) for slope in slopes}

    @property
    def findings(self) -> list[Finding]:
        """The notes and warnings about the comparison, such as why equal damage would not make an equal test."""
        a, b, ratios = self.a, self.b, self.by_slope.values()
        found = []
        if a.channel != b.channel:
            found.append(Finding("names", f"{a.channel!r} of A is compared with {b.channel!r} of B."))
        if abs((reach := b.max_amplitude / a.max_amplitude) - 1) > 0.15:
            message = (
                f"B's largest amplitude is {percent(abs(reach - 1))} {'above' if reach > 1 else 'below'} A's "
                f"{quantity(a.max_amplitude, a.unit, 3)}. Equal damage may then break the part in another way."
            )
            found.append(Finding("largest-amplitude", message, "warning"))
        if max(ratios) > 1.5 * min(ratios):
            message = "The spectra differ in shape, so the damage ratio and the repeats hold only near this S-N slope."
            found.append(Finding("shape", message, "warning"))
        if a.warnings or b.warnings:
            message = f"The results have warnings of their own: {a.warnings} in A, and {b.warnings} in B."
            found.append(Finding("own-warnings", message))
        return found

    def row(self) -> dict[str, Any]:
        """Return this load's part of comparison.json."""
        keys = ("channel", "simulated", "damage", "record_damage", "max_amplitude", "record_max_amplitude")
        row: dict[str, Any] = {"unit": self.a.unit, "slope": self.a.slope}
        for name, side, other in (("a", self.a, self.b), ("b", self.b, self.a)):
            row[name] = {key: getattr(side, key) for key in keys} | {
                "lives_to_match": other.damage / side.damage,
                "records_to_match": other.damage / side.record_damage,
            }
        return row | {
            "damage_ratio": self.damage_ratio,
            "damage_ratio_interval": self.interval,
            "by_slope": [{"slope": slope, "damage_ratio": ratio} for slope, ratio in self.by_slope.items()],
            "findings": [vars(finding) for finding in self.findings],
        }


def compare(first: str, second: str, channels: list[str] | None = None) -> list[Comparison]:
    """Return a comparison for each of the `channels`, or by default for each channel that both results have.

    If no channels are named and each result has only one, these two are compared even if their names differ.
    """
    a, b = ({fold(name): side for name, side in read_result(given).items()} for given in (first, second))
    if not channels and len(a) == len(b) == 1:
        return [Comparison(*a.values(), *b.values())]
    for label, sides in ((first, a), (second, b)):
        for name in channels or ():
            if fold(name) not in sides:
                raise ChannelError(
                    f"{label} has no channel {name!r}. {suggest(name, [s.channel for s in sides.values()])}"
                )
    if not (shared := [fold(name) for name in channels or ()] or [name for name in a if name in b]):
        raise ChannelError(
            f"{first} and {second} have no channel in common. Compile each with one --channel."
        )
    return [Comparison(a[name], b[name]) for name in shared]


@dataclass(frozen=True, eq=False)
class DirectionRatios:
    """The ratio of result B's damage to result A's in each of A's directions, which are weighted sums of the loads.

    Each record is repeated to the length of its life. `was_recounted` says that B's recordings had to be counted again with
    A's scale factors for the channels.
    """

    names: list[str]
    labels: list[str]
    ratios: Floats
    was_recounted: bool

    def rows(self) -> list[dict[str, Any]]:
        """Return the rows of the section `directions` in comparison.json."""
        return [
            {"direction": label, "damage_ratio": float(r)}
            for label, r in zip(self.labels, self.ratios, strict=True)
        ]


def _stored_projections(stored: dict[str, Any]) -> Projections:
    """Rebuild the damage by direction from the section `directions` of results.json."""
    rows, names = stored["rows"], stored["channels"]
    directions = np.array([[row["unit_vector"][name] for name in names] for row in rows])
    damage, top = (np.array([row[key] for row in rows], float) for key in ("damage", "max_amplitude"))
    scales, no_extremes = np.array(stored["scales"]), np.zeros((len(names), 2))
    return Projections(
        names, stored["units"], scales, directions, damage[:, None], top, no_extremes, stored["slope"]
    )


def _recounted(result: dict[str, Any], like: Projections) -> Floats:
    """Count a result's recordings again in the directions and scales of `like`, and return the damage in each."""
    found = measure_directions(define_study(result["directions"]["study"]), like=like)
    known = {source.get("sha256") for source in result["provenance"]["inputs"]}
    if changed := [
        source.label for source in found.measured.files if source.provenance.get("sha256") not in known
    ]:
        raise ReadError(f"{changed[0]} has changed since the result was written.")
    return result["directions"]["factor"] * found.average.damage


def compare_directions(first: str, second: str) -> DirectionRatios | str | None:
    """Return the damage ratios by direction, or a text that says why there are none.

    Return None if neither result has directions. Two directions are the same only under the same scales. So if B's scales
    differ, B's recordings are counted again under A's.
    """
    a, b = (json.loads(_results_path(given).read_bytes()) for given in (first, second))
    if not (a.get("directions") or b.get("directions")):
        return None
    if not (a.get("directions") and b.get("directions")):
        return "Only one of the two results has its damage by direction. Compile both with --directions."
    in_a, in_b = _stored_projections(a["directions"]), _stored_projections(b["directions"])
    loads = [dict(zip(map(fold, side.names), side.units, strict=True)) for side in (in_a, in_b)]
    if loads[0] != loads[1] or in_a.slope != in_b.slope:
        return "The directions cannot be compared, because the results differ in their channels, units or S-N slope."
    shared = min(len(in_a.directions), len(in_b.directions))
    if in_a.names == in_b.names and np.array_equal(in_a.scales, in_b.scales):
        # The last direction of a result may be its own worst direction, which the other result lacks.
        shared -= not np.array_equal(in_a.directions[shared - 1], in_b.directions[shared - 1])
        damage, recounted = in_b.damage[:shared], False
    else:
        try:
            damage, recounted = _recounted(b, in_a), True
        except LoadspecError as error:
            return (
                f"The results scale their channels differently, and B's recordings cannot be counted with A's scales: {error} "
                f"Compile B with --scales {' '.join(map(repr, in_a.scales.tolist()))}."
            )
    reference = np.where(in_a.damage > 0, in_a.damage, np.nan)[: damage.size]
    return DirectionRatios(in_a.names, in_a.labels[: damage.size], damage / reference, recounted)
