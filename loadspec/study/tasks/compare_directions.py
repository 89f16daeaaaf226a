"""Two results' damage, direction by direction."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from loadspec.base.checks import Floats
from loadspec.base.errors import LoadspecError, ReadError
from loadspec.counting.projections import Projections
from loadspec.io.names import fold
from loadspec.study.run import measure_directions
from loadspec.study.settings.study_file import define_study


@dataclass(frozen=True, eq=False)
class DirectionRatios:
    """B's damage over A's in each of A's directions, for the records repeated to their lives. `was_recounted` is of B."""

    names: list[str]
    labels: list[str]
    ratios: Floats
    was_recounted: bool

    def rows(self) -> list[dict[str, Any]]:
        """Those of comparison.json."""
        return [
            {"direction": label, "damage_ratio": float(r)}
            for label, r in zip(self.labels, self.ratios, strict=True)
        ]


def _stored(given: str) -> dict[str, Any]:
    return json.loads((Path(given, "results.json") if Path(given).is_dir() else Path(given)).read_bytes())


def _grid(stored: dict[str, Any]) -> Projections:
    rows, names = stored["rows"], stored["channels"]
    directions = np.array([[row["unit_vector"][name] for name in names] for row in rows])
    damage, top = (np.array([row[key] for row in rows], float) for key in ("damage", "max_amplitude"))
    scales, no_extremes = np.array(stored["scales"]), np.zeros((len(names), 2))
    return Projections(
        names, stored["units"], scales, directions, damage[:, None], top, no_extremes, stored["slope"]
    )


def _recounted(result: dict[str, Any], like: Projections) -> Floats:
    """The same recordings and settings in other directions."""
    found = measure_directions(define_study(result["directions"]["study"]), like=like)
    known = {source.get("sha256") for source in result["provenance"]["inputs"]}
    if changed := [
        source.label for source in found.measured.files if source.provenance.get("sha256") not in known
    ]:
        raise ReadError(f"{changed[0]} has changed since.")
    return result["directions"]["factor"] * found.average.damage


def compare_directions(first: str, second: str) -> DirectionRatios | str | None:
    """The ratios, or why there are none; None if neither result has directions.

    Directions are the same only under the same scales. Where B's differ, its recordings are counted again under A's.
    """
    a, b = _stored(first), _stored(second)
    if not (a.get("directions") and b.get("directions")):
        return (
            "Only one of the two has its damage by direction (--directions)."
            if a.get("directions") or b.get("directions")
            else None
        )
    ours, theirs = _grid(a["directions"]), _grid(b["directions"])
    loads = [dict(zip(map(fold, own.names), own.units, strict=True)) for own in (ours, theirs)]
    if loads[0] != loads[1] or ours.slope != theirs.slope:
        return "Their directions are not of the same channels, in the same units and at the same slope."
    shared = min(len(ours.directions), len(theirs.directions))
    if ours.names == theirs.names and np.array_equal(ours.scales, theirs.scales):
        # The last of each may be its own worst direction.
        shared -= not np.array_equal(ours.directions[shared - 1], theirs.directions[shared - 1])
        damage, recounted = theirs.damage[:shared], False
    else:
        try:
            damage, recounted = _recounted(b, ours), True
        except LoadspecError as error:
            return (
                f"Their scales differ, and B's recordings cannot be counted again under A's: {error} "
                f"Compile B with --scales {' '.join(map(repr, ours.scales.tolist()))}."
            )
    reference = np.where(ours.damage > 0, ours.damage, np.nan)[: damage.size]
    return DirectionRatios(ours.names, ours.labels[: damage.size], damage / reference, recounted)
