"""The chapter on Ni's paper: its verdicts on a user's file, and its helpers against independent values."""

import numpy as np
import pytest
from helpers import smooth_noise
from scipy.stats import multivariate_normal

import loadspec as ls
from loadspec import show
from loadspec.report.execute import execute
from loadspec.report.notebooks import notebook_folder


def verdicts(folder, load, **parameters):
    """The value and the verdict of each claim, when the chapter runs on this load."""
    table = np.c_[np.arange(load.size) / 500, load]
    np.savetxt(folder / "load.csv", table, "%.4f", ",", header="time [s],T [Nm]", comments="")
    parameters |= {"source": str(folder / "load.csv"), "factor": 10, "draws": 2}
    path = notebook_folder() / "papers/ni.ipynb"
    notebook = execute({"ni": path}, lambda _: parameters, {}, folder, print)["ni"]
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    (text,) = (o.data["text/plain"] for o in outputs if "against here" in str(o.get("data")))
    rows = [line.split(" | ") for line in text.splitlines()[1:-1]]
    return {claim: (here, verdict) for claim, _, _, here, verdict in rows}


@pytest.mark.slow
def test_a_swing_between_two_segments_is_lost_and_the_range_ellipse_is_not_judged(tmp_path):
    load = np.repeat([20, -20], 10_000) + smooth_noise(20_000)
    segments = [{"name": "forward", "windows": [0, 20]}, {"name": "back"}]
    settings = {"conditions": [{"name": "soil", "segments": segments}], "clean": {"despike": False}}
    found = verdicts(tmp_path, load, settings=settings)
    assert found["The range ellipse is the right kernel for this load."][1] == "not testable"
    here, verdict = found["The extrapolated spectrum holds the largest cycles of a life."]
    within = max(np.ptp(load[:10_000]), np.ptp(load[10_000:]))
    assert verdict == "not reproduced" and float(here) == pytest.approx(within / np.ptp(load), rel=0.2)
    assert found["The extrapolated spectrum holds the damage of a life."][1] == "not reproduced"


@pytest.mark.slow
def test_kernels_fitted_to_a_mild_start_do_not_predict_a_harsh_rest(tmp_path):
    found = verdicts(tmp_path, np.repeat([1, 3], [5000, 15_000]) * smooth_noise(20_000))
    here, verdict = found["The kernels estimate large cycles that the record does not contain."]
    assert verdict == "not reproduced" and float(here) == pytest.approx(1 / 3, rel=0.3)
    assert found["The extrapolated spectrum holds the damage of a life."][1] == "reproduced"


@pytest.mark.parametrize("shape", ["circular", "range", "mean", "product"])
def test_one_kernel_is_the_normal_density_with_the_models_covariance(shape):
    model = ls.extrapolate(smooth_noise(5000), 2, "from-to-kde", shape=shape).model
    offsets = np.random.default_rng(0).multivariate_normal([0, 0], model.covariance, 20)
    normal = multivariate_normal([0, 0], model.covariance).pdf(offsets)
    assert show.ni.one_kernel(model).from_to_density(*offsets.T) == pytest.approx(normal)


def test_a_condition_without_cycles_is_named_with_its_share():
    (found,) = show.ni.empty_conditions({"idle": 1, "work": 3}, {"work": 100})
    assert "“idle”" in found.message and "25%" in found.message and found.severity == "warning"
