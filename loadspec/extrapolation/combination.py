"""One life from the separate extrapolations of its conditions."""

from collections.abc import Sequence
from dataclasses import replace

from loadspec.counting.cycles import Cycles, superpose
from loadspec.extrapolation.result import Extrapolation

MINOR = 0.02  # of the damage; that a smaller part has few cycles is only a note


def combine(parts: Sequence[tuple[str, Extrapolation]], measured: Cycles, factor: float) -> Extrapolation:
    """Superpose named parts. `measured` and `factor` describe the whole."""
    if len(parts) == 1:
        return parts[0][1]
    lives, findings = tuple(part for _, part in parts), []
    cycles, total = superpose([part.cycles for part in lives]), sum(part.damage for part in lives)
    for name, part in parts:
        minor = part.damage <= MINOR * total and part.max_amplitude < cycles.max_amplitude
        for finding in part.findings:
            if finding.severity == "warning" or finding.kind in ("limits", "method-choice"):
                severity = "note" if minor and finding.kind == "few-cycles" else finding.severity
                findings.append(replace(finding, message=f"{name}: {finding}", severity=severity))
    worst = max(lives, key=lambda part: part.damage)
    return Extrapolation(
        cycles, measured, worst.method, factor, worst.slope, worst.confidence, lives, findings=tuple(findings)
    )
