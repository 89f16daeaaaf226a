"""Two results side by side."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import ChannelError, ReadError, SettingError, suggest
from loadspec.base.words import percent, quantity
from loadspec.io.names import fold
from loadspec.signal.channel import Finding
from loadspec.study.output.results import FORMAT_VERSION
from loadspec.study.settings.multiaxial import WORST


@dataclass(frozen=True, eq=False)
class Side:
    """One channel of one result. The spectrum is the life's `cycles` at or above each falling `amplitude`."""

    label: str
    channel: str
    simulated: bool
    unit: str
    slope: float
    damage: float
    interval: tuple[float, float]
    confidence: float
    record_damage: float
    max_amplitude: float
    record_max_amplitude: float
    amplitude: Floats
    cycles: Floats
    warnings: int

    def damage_at(self, slope: float) -> float:
        """The life's pseudo-damage at any slope, as far as the stored spectrum tells."""
        middle, count = (self.amplitude[1:] + self.amplitude[:-1]) / 2, np.diff(self.cycles)
        return self.damage * float(count @ middle**slope / (count @ middle**self.slope))


def read_result(given: str) -> dict[str, Side]:
    """The channels of an output folder, or of its results.json."""
    path = Path(given, "results.json") if Path(given).is_dir() else Path(given)
    advice = "Give a folder that `loadspec compile` or `report` wrote."
    if not path.is_file():
        raise ReadError(f"There is no {path}. {advice}")
    try:
        with path.open("rb") as file:
            # A recording given by mistake may be huge, so it is turned away by its first bytes.
            if b"{" not in file.read(64):
                raise ValueError
        content = json.loads(path.read_bytes())
        version, paper = content["format_version"], content.get("paper")
        if version <= FORMAT_VERSION and not paper:
            simulated = bool(content["provenance"]["settings"]["example"])
            # Each result's worst direction is another one, so they do not pair up.
            loads = {
                name: own
                for name, own in content["channels"].items()
                if name != WORST or "directions" not in content
            }
            return {name: _side(given, name, simulated, own) for name, own in loads.items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ReadError(f"{path} is not a whole result of loadspec. {advice}") from None
    if paper:
        raise ReadError(f"{path} is a paper's report, which has no life. {advice}")
    raise ReadError(
        f"{path} has format {version}, and this loadspec reads up to {FORMAT_VERSION}. Upgrade loadspec."
    )


def _side(label: str, name: str, simulated: bool, own: dict[str, Any]) -> Side:
    life, record, spectrum = own["extrapolated"], own["measured"], own["spectrum"]
    low, high = life["damage_interval"]
    return Side(
        label,
        name,
        simulated,
        own["unit"],
        float(own["slope"]),
        float(life["damage"]),
        (float(low), float(high)),
        float(life["confidence"]),
        float(record["damage"]),
        float(life["max_amplitude"]),
        float(record["max_amplitude"]),
        np.array(spectrum["amplitude"], float),
        np.array(spectrum["extrapolated"], float),
        sum(finding["severity"] == "warning" for finding in own["findings"]),
    )


@dataclass(frozen=True, eq=False)
class Comparison:
    """The same load in two results. Every ratio is `b` over `a`."""

    a: Side
    b: Side

    def __post_init__(self) -> None:
        a, b = self.a, self.b
        if a.unit.replace(" ", "") != b.unit.replace(" ", ""):
            raise SettingError(
                f"{a.channel!r} is in {a.unit or 'no unit'} in {a.label}, but in {b.unit or 'no unit'} in {b.label}. "
                "Damages compare only in one unit; `units` in a study names one that a file lacks."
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
        """Of the two lives."""
        return self.b.damage / self.a.damage

    @property
    def interval(self) -> tuple[float, float] | None:
        """Of that ratio, if both have intervals at one confidence. The records count as independent."""
        if self.a.confidence != self.b.confidence or 0 in (self.a.interval[0], self.b.interval[0]):
            return None
        a, b = (np.log(np.array(side.interval) / side.damage) for side in (self.a, self.b))
        down, up = math.hypot(b[0], a[1]), math.hypot(b[1], a[0])
        return self.damage_ratio * math.exp(-down), self.damage_ratio * math.exp(up)

    @property
    def by_slope(self) -> dict[float, float]:
        """The damage ratio at a lower, the same and a higher slope."""
        slopes = (max(self.a.slope - 2, self.a.slope / 2), self.a.slope, self.a.slope + 2)
        return {slope: self.b.damage_at(slope) / self.a.damage_at(slope) for slope in slopes}

    @property
    def findings(self) -> list[Finding]:
        """Where equal damage would not make an equal test."""
        a, b, found, ratios = self.a, self.b, [], self.by_slope.values()
        if a.channel != b.channel:
            found.append(Finding("names", f"{a.channel!r} of A is compared with {b.channel!r} of B."))
        if abs((reach := b.max_amplitude / a.max_amplitude) - 1) > 0.15:
            message = (
                f"B's largest amplitude is {percent(abs(reach - 1))} {'above' if reach > 1 else 'below'} A's "
                f"{quantity(a.max_amplitude, a.unit, 3)}. Equal damage may then break the part in another way."
            )
            found.append(Finding("largest-amplitude", message, "warning"))
        if max(ratios) > 1.5 * min(ratios):
            message = "The spectra differ in shape, so the ratio and the repeats hold only near this slope."
            found.append(Finding("shape", message, "warning"))
        if a.warnings or b.warnings:
            found.append(
                Finding("own-warnings", f"A has {a.warnings} and B has {b.warnings} warnings of their own.")
            )
        return found

    def row(self) -> dict[str, Any]:
        """The numbers of comparison.json."""
        keys = ("channel", "simulated", "damage", "record_damage", "max_amplitude", "record_max_amplitude")
        row: dict[str, Any] = {"unit": self.a.unit, "slope": self.a.slope}
        for name, own, other in (("a", self.a, self.b), ("b", self.b, self.a)):
            row[name] = {key: getattr(own, key) for key in keys} | {
                "lives_to_match": other.damage / own.damage,
                "records_to_match": other.damage / own.record_damage,
            }
        return row | {
            "damage_ratio": self.damage_ratio,
            "damage_ratio_interval": self.interval,
            "by_slope": [{"slope": slope, "damage_ratio": ratio} for slope, ratio in self.by_slope.items()],
            "findings": [vars(finding) for finding in self.findings],
        }


def compare(first: str, second: str, channels: list[str] | None = None) -> list[Comparison]:
    """The channels that two results share by name, or the only one of each."""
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
