"""What the chapters on the papers use: their study, the parts of their methods, and each paper's printed numbers."""

from loadspec.bench.stages import Stage, StagedSpectrum
from loadspec.conditioning.accounting import held_to_record
from loadspec.conditioning.spectra import samples_per_period
from loadspec.conditioning.stationarity import adf_test
from loadspec.counting.matrices import variable_mean
from loadspec.driveline.torsion import critical_speeds
from loadspec.examples.printed import bai2017, ma2022, yang2023, zhang2024
from loadspec.extrapolation.methods.kernel.from_to_kde import covariance
from loadspec.extrapolation.methods.peaks.excursions import Side
from loadspec.extrapolation.methods.peaks.pareto import Pareto
from loadspec.extrapolation.methods.peaks.pot import Tails, fit_tail, history, remarks
from loadspec.extrapolation.methods.peaks.thresholds import Genetics, Search, code_length, grade, search
from loadspec.extrapolation.sampling import FEWEST
from loadspec.notebook.chapter import Chapter
from loadspec.notebook.runs import Measurement, stretches

__all__ = [
    "FEWEST",
    "Chapter",
    "Genetics",
    "Measurement",
    "Pareto",
    "Search",
    "Side",
    "Stage",
    "StagedSpectrum",
    "Tails",
    "adf_test",
    "bai2017",
    "code_length",
    "covariance",
    "critical_speeds",
    "fit_tail",
    "grade",
    "held_to_record",
    "history",
    "ma2022",
    "remarks",
    "samples_per_period",
    "search",
    "stretches",
    "variable_mean",
    "yang2023",
    "zhang2024",
]
