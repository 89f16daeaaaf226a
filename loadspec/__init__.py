"""From a measured load to a bench test programme and its report."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from loadspec import released

__version__ = "0.3.0"
sys.meta_path.insert(0, released.Finder())

# Imported on first use, so that `import loadspec` and `loadspec --help` stay quick.
_HOMES = {
    "Channel": "channel",
    "Finding": "channel",
    "align": "alignment",
    "LoadspecError": "errors",
    "Cycles": "counting.cycles",
    "Counter": "counting.counter",
    "rainflow": "counting.rainflow",
    "turning_points": "counting.turning",
    "turning_positions": "counting.turning",
    "Matrix": "counting.matrices",
    "from_to_matrix": "counting.matrices",
    "range_mean_matrix": "counting.matrices",
    "cumulative_spectrum": "counting.spectrum",
    "level_crossings": "counting.spectrum",
    "revolution_histogram": "counting.revolutions",
    "time_at_level": "conditioning.dwell",
    "clean": "conditioning.cleaning",
    "inspect": "conditioning.inspection",
    "lowpass": "conditioning.processing",
    "highpass": "conditioning.processing",
    "detrend": "conditioning.processing",
    "resample": "conditioning.processing",
    "upsample": "conditioning.processing",
    "hysteresis_gate": "conditioning.processing",
    "psd": "conditioning.spectra",
    "SNCurve": "fatigue.sn_curve",
    "MeanStress": "fatigue.mean_stress",
    "pseudo_damage": "fatigue.damage",
    "damage_ratio": "fatigue.damage",
    "equivalent_amplitude": "fatigue.damage",
    "fatigue_life": "fatigue.life",
    "field_life": "fatigue.field",
    "extrapolate": "extrapolation.interface",
    "Extrapolation": "extrapolation.result",
    "validate": "extrapolation.diagnostics.validation",
    "backtest": "extrapolation.diagnostics.backtest",
    "sufficiency": "extrapolation.diagnostics.sufficiency",
    "block_programme": "bench.programme",
    "Programme": "bench.programme",
    "on_rig": "bench.rig",
    "demonstration_test": "fatigue.demonstration",
    "projections": "counting.projections",
    "edit_history": "bench.editing",
    "optimise_schedule": "bench.schedule",
    "Editing": "chain.editing",
    "Scheduling": "chain.scheduling",
    "drive_signal": "bench.drive",
    "reconstruct": "bench.reconstruction",
    "shorten": "bench.shortening",
    "natural_frequencies": "driveline.torsion",
    "read": "io.reading",
    "write": "io.export.writing",
    "save": "io.export.saved_counts",
    "load": "io.export.saved_counts",
    "run_study": "study.run",
    "Step": "chain.step",
}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from loadspec.alignment import align as align
    from loadspec.bench.drive import drive_signal as drive_signal
    from loadspec.bench.editing import edit_history as edit_history
    from loadspec.bench.programme import Programme as Programme
    from loadspec.bench.programme import block_programme as block_programme
    from loadspec.bench.reconstruction import reconstruct as reconstruct
    from loadspec.bench.rig import on_rig as on_rig
    from loadspec.bench.schedule import optimise_schedule as optimise_schedule
    from loadspec.bench.shortening import shorten as shorten
    from loadspec.chain.editing import Editing as Editing
    from loadspec.chain.scheduling import Scheduling as Scheduling
    from loadspec.chain.step import Step as Step
    from loadspec.channel import Channel as Channel
    from loadspec.channel import Finding as Finding
    from loadspec.conditioning.cleaning import clean as clean
    from loadspec.conditioning.dwell import time_at_level as time_at_level
    from loadspec.conditioning.inspection import inspect as inspect
    from loadspec.conditioning.processing import detrend as detrend
    from loadspec.conditioning.processing import highpass as highpass
    from loadspec.conditioning.processing import hysteresis_gate as hysteresis_gate
    from loadspec.conditioning.processing import lowpass as lowpass
    from loadspec.conditioning.processing import resample as resample
    from loadspec.conditioning.processing import upsample as upsample
    from loadspec.conditioning.spectra import psd as psd
    from loadspec.counting.counter import Counter as Counter
    from loadspec.counting.cycles import Cycles as Cycles
    from loadspec.counting.matrices import Matrix as Matrix
    from loadspec.counting.matrices import from_to_matrix as from_to_matrix
    from loadspec.counting.matrices import range_mean_matrix as range_mean_matrix
    from loadspec.counting.projections import projections as projections
    from loadspec.counting.rainflow import rainflow as rainflow
    from loadspec.counting.revolutions import revolution_histogram as revolution_histogram
    from loadspec.counting.spectrum import cumulative_spectrum as cumulative_spectrum
    from loadspec.counting.spectrum import level_crossings as level_crossings
    from loadspec.counting.turning import turning_points as turning_points
    from loadspec.counting.turning import turning_positions as turning_positions
    from loadspec.driveline.torsion import natural_frequencies as natural_frequencies
    from loadspec.errors import LoadspecError as LoadspecError
    from loadspec.extrapolation.diagnostics.backtest import backtest as backtest
    from loadspec.extrapolation.diagnostics.sufficiency import sufficiency as sufficiency
    from loadspec.extrapolation.diagnostics.validation import validate as validate
    from loadspec.extrapolation.interface import extrapolate as extrapolate
    from loadspec.extrapolation.result import Extrapolation as Extrapolation
    from loadspec.fatigue.damage import damage_ratio as damage_ratio
    from loadspec.fatigue.damage import equivalent_amplitude as equivalent_amplitude
    from loadspec.fatigue.damage import pseudo_damage as pseudo_damage
    from loadspec.fatigue.demonstration import demonstration_test as demonstration_test
    from loadspec.fatigue.field import field_life as field_life
    from loadspec.fatigue.life import fatigue_life as fatigue_life
    from loadspec.fatigue.mean_stress import MeanStress as MeanStress
    from loadspec.fatigue.sn_curve import SNCurve as SNCurve
    from loadspec.io.export.saved_counts import load as load
    from loadspec.io.export.saved_counts import save as save
    from loadspec.io.export.writing import write as write
    from loadspec.io.reading import read as read
    from loadspec.study.run import run_study as run_study


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'loadspec' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"loadspec.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
