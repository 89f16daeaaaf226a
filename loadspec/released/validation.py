"""`loadspec.extrapolation.validation`, which also held `doubts`."""

from typing import Any

from loadspec.extrapolation.diagnostics.validation import Histograms, Validation, relative_error, validate
from loadspec.extrapolation.diagnostics.warnings import diagnose

__all__ = ["Histograms", "Validation", "doubts", "relative_error", "validate"]


def doubts(measured: Any, life: Any, checks: Validation) -> list[Any]:
    """What speaks against an extrapolation."""
    return diagnose(life, checks.damage_ratio)
