"""One life from the separate extrapolations of its conditions."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from loadspec.counting.cycles import Cycles, superpose
from loadspec.extrapolation.result import Extrapolation
from loadspec.extrapolation.uncertainty import Uncertainty, together

MINOR = 0.02  # of the damage; a smaller part's warnings are only notes


def combine(parts: Sequence[tuple[str, Extrapolation]], measured: Cycles, factor: float) -> Extrapolation:
    """Superpose named parts. `measured` and `factor` describe the whole."""
    first = parts[0][1]
    if len(parts) == 1:
        return first
    total = sum(part.damage for _, part in parts)
    findings = [
        replace(
            finding,
            message=f"{name}: {finding}",
            severity=finding.severity if part.damage > MINOR * total else "note",
        )
        for name, part in parts
        for finding in part.findings
        if finding.severity == "warning" or finding.kind in ("limits", "method-choice")
    ]
    method = max((part for _, part in parts), key=lambda part: part.damage).method
    cycles = superpose([part.cycles for _, part in parts])
    assess = partial(_together, [part for _, part in parts])
    return Extrapolation(
        cycles, measured, method, factor, first.slope, first.confidence, assess, findings=tuple(findings)
    )


def _together(parts: list[Extrapolation]) -> Uncertainty:
    return together([part.uncertainty for part in parts])
