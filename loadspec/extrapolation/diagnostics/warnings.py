"""What speaks against an extrapolation. `loadspec.extrapolate` and a study both end with this."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from loadspec.channel import Finding
from loadspec.counting.cycles import Cycles
from loadspec.extrapolation.result import Extrapolation
from loadspec.fatigue.damage import damage_ratio, damage_shares
from loadspec.words import number, percent


def diagnosed(life: Extrapolation, repeated: Cycles, of_record: Iterable[Finding]) -> Extrapolation:
    """The life with its own warnings, and with those of the record that it rests on."""
    own = diagnose(life, damage_ratio(life.cycles, repeated, life.slope))
    inherited = [finding for finding in of_record if finding.severity == "warning"]
    return replace(life, findings=(*life.findings, *own, *inherited))


def diagnose(life: Extrapolation, ratio: float) -> list[Finding]:
    """The warnings for a life that does `ratio` times the damage of its record repeated."""
    found, measured = [], life.measured
    largest = float(np.max(damage_shares(measured, life.slope) / np.maximum(measured.count, 1)))
    if largest > 0.2:
        message = (
            f"One measured cycle does {percent(largest)} of the damage, so the result rests on one event."
        )
        found.append(Finding("one-cycle", message, "warning"))
    if not 1 / 1.5 < ratio < 1.5:
        message = (
            f"The life does {number(ratio, 3)} times the damage of the measurement repeated. That "
            f"difference comes from the method {life.method!r} or the limits, not from anything measured."
        )
        found.append(Finding("damage-shift", message, "warning", damage_ratio=ratio))
    if (reach := life.max_amplitude / measured.max_amplitude) > 2:
        message = (
            f"The life's largest amplitude is {number(reach, 2)} times the largest measured. "
            "If the load cannot get there, give its limits (--limits)."
        )
        found.append(Finding("far-reach", message, "warning"))
    low, high = life.damage_interval
    if life.uncertainty.guessed:
        found.append(
            Finding(
                "guessed-intervals",
                "The record has too few events for intervals, so these are a guess.",
                "warning",
            )
        )
    elif high > 4 * low:
        message = f"The life's damage is known only within a factor of {number(high / low, 2)}, end to end. Measure for longer."
        found.append(Finding("wide-interval", message, "warning"))
    if life.factor == 1:
        found.append(
            Finding("factor-one", "The factor is 1: this life is only as long as the record.", "warning")
        )
    return found
