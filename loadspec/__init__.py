"""From a measured load to a bench test programme and its report."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from loadspec import released

__version__ = "0.2.0"
sys.meta_path.insert(0, released.Finder())

# Imported on first use, so that `import loadspec` and `loadspec --help` stay quick.
_HOMES = {
    "Channel": "channel",
    "Cycles": "counting.cycles",
    "LoadspecError": "errors",
    "SNCurve": "fatigue.sn_curve",
    "block_programme": "bench.programme",
    "clean": "conditioning.cleaning",
    "equivalent_amplitude": "fatigue.damage",
    "extrapolate": "extrapolation.interface",
    "pseudo_damage": "fatigue.damage",
    "rainflow": "counting.rainflow",
    "read": "io.reading",
    "drive_signal": "bench.drive",
    "write": "io.export.writing",
    "save": "io.export.saved_counts",
    "load": "io.export.saved_counts",
    "reconstruct": "bench.reconstruction",
    "shorten": "bench.shortening",
    "revolution_histogram": "counting.revolutions",
    "natural_frequencies": "driveline.torsion",
    "run_study": "study.run",
    "Counter": "counting.counter",
}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from loadspec.bench.drive import drive_signal as drive_signal
    from loadspec.bench.programme import block_programme as block_programme
    from loadspec.bench.reconstruction import reconstruct as reconstruct
    from loadspec.bench.shortening import shorten as shorten
    from loadspec.channel import Channel as Channel
    from loadspec.conditioning.cleaning import clean as clean
    from loadspec.counting.counter import Counter as Counter
    from loadspec.counting.cycles import Cycles as Cycles
    from loadspec.counting.rainflow import rainflow as rainflow
    from loadspec.counting.revolutions import revolution_histogram as revolution_histogram
    from loadspec.driveline.torsion import natural_frequencies as natural_frequencies
    from loadspec.errors import LoadspecError as LoadspecError
    from loadspec.extrapolation.interface import extrapolate as extrapolate
    from loadspec.fatigue.damage import equivalent_amplitude as equivalent_amplitude
    from loadspec.fatigue.damage import pseudo_damage as pseudo_damage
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
