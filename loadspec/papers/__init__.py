"""For the papers' chapters: their study, the parts of their methods, and a module of each paper's printed numbers."""

from importlib import import_module
from typing import Any

# Each paper's notebook, and the simulated example that it runs on by default.
PAPERS = {"ma2022": "hybrid", "zhang2024": "wheels", "ni": "loader", "yang2023": "plough", "bai2017": "truck"}

# Imported on first use, so that the command line can list the papers at once.
_HOMES = {
    "Chapter": "chain.chapter",
    "Measurement": "chain.runs",
    "stretches": "chain.runs",
    "variable_mean": "counting.matrices",
    "FEWEST": "extrapolation.sampling",
    "covariance": "extrapolation.methods.kernel.from_to_kde",
    "adf_test": "conditioning.stationarity",
    "Side": "extrapolation.methods.peaks.excursions",
    **dict.fromkeys(
        ("grade", "code_length", "search", "Search", "Genetics"), "extrapolation.methods.peaks.thresholds"
    ),
    **dict.fromkeys(("fit_tail", "Tails", "history", "remarks"), "extrapolation.methods.peaks.pot"),
    "Pareto": "extrapolation.methods.peaks.pareto",
    "Stage": "bench.stages",
    "StagedSpectrum": "bench.stages",
    "held_to_record": "conditioning.accounting",
    "samples_per_period": "conditioning.spectra",
    "critical_speeds": "driveline.torsion",
}
__all__ = [*_HOMES, "bai2017", "ma2022", "yang2023", "zhang2024"]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"loadspec.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
