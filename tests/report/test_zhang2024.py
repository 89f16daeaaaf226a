"""The chapter on Zhang 2024: its verdicts follow from its own tables, and its helpers agree with independent values."""

import math

import numpy as np
import pytest
from helpers import smooth_noise
from scipy.signal import detrend

import loadspec as ls
from loadspec import show
from loadspec.report.execute import execute
from loadspec.report.notebooks import notebook_folder

# The load has no linear drift, so the chapter's detrending leaves it as it is.
LOAD = detrend(smooth_noise(20_000) * np.linspace(1, 1.3, 20_000))


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    """Every table of the chapter on a user's file, as a list of rows that map headings to texts."""
    folder = tmp_path_factory.mktemp("zhang")
    table = np.c_[np.arange(LOAD.size) / 100, LOAD]
    np.savetxt(folder / "load.csv", table, "%.6f", ",", header="time [s],F [N]", comments="")
    parameters = {"source": str(folder / "load.csv"), "factor": 10, "draws": 3, "drift_degree": 1}
    path = notebook_folder() / "papers/zhang2024.ipynb"
    notebook = execute({"zhang": path}, lambda _: parameters, {}, folder, print)["zhang"]
    found = []
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        lines = output.get("data", {}).get("text/plain", "").splitlines()
        cells = [line.split(" | ") for line in lines if " | " in line]
        found.append([dict(zip(cells[0], row, strict=True)) for row in cells[1:]])
    return [rows for rows in found if rows]


def by_method(tables, heading):
    (rows,) = (rows for rows in tables if heading in rows[0])
    return {row["Method"]: float(row[heading]) for row in rows}


def verdict(tables, words):
    (row,) = (row for rows in tables for row in rows if words in row.get("Claim", ""))
    return row


@pytest.mark.slow
def test_both_verdicts_on_r_squared_follow_from_the_one_column_of_r_squared(tables):
    column = by_method(tables, "R²")
    gain = column["Clusters"] - column["One bandwidth"]
    close, higher = verdict(tables, "spectra is close to 1"), verdict(tables, "higher R²")
    assert float(close["Here"]) == pytest.approx(column["Clusters"], abs=6e-4)
    assert float(higher["Here"]) == pytest.approx(gain, abs=2e-4)
    assert (close["Verdict"] == "reproduced") == (column["Clusters"] > 0.99)
    assert (higher["Verdict"] == "reproduced") == (gain > 0)


@pytest.mark.slow
def test_r_squared_is_the_standard_coefficient_of_the_unscaled_cumulative_counts(tables):
    whole, early = (ls.rainflow(part, "repeat") for part in (LOAD, LOAD[:8000]))
    kept = whole.amplitude[whole.amplitude >= 0.1 * whole.max_amplitude]
    levels = np.linspace(kept.min(), kept.max(), 33)[:-1]
    true, predicted = (
        np.array([c.count[c.amplitude >= level].sum() for level in levels]) for c in (whole, early)
    )
    r_squared = 1 - np.mean((2.5 * predicted - true) ** 2) / true.var()
    assert by_method(tables, "R²")["Repeated"] == pytest.approx(r_squared, abs=5e-4)


@pytest.mark.slow
def test_the_expected_damage_of_one_bandwidth_follows_from_the_moments_of_a_normal_variable(tables):
    whole, early = (ls.rainflow(part, "repeat") for part in (LOAD, LOAD[:8000]))
    gate = 0.1 * whole.max_amplitude
    true, a = (np.repeat(c.amplitude, c.count.astype(int)) for c in (whole, early))
    true, a = true[true >= gate], a[a >= gate]
    h = 0.9 * min(a.std(ddof=1), np.ptp(np.percentile(a, [25, 75])) / 1.34) * a.size**-0.2
    ratio = 2.5 * np.sum(a**5 + 10 * a**3 * h**2 + 15 * a * h**4) / np.sum(true**5)
    assert by_method(tables, "Expected")["One bandwidth"] == pytest.approx(ratio, abs=0.002)


@pytest.mark.parametrize(
    ("values", "bound", "value", "holds"),
    [
        ({"a": 1.0, "b": 7.0}, {"below": 5}, 7, False),
        ({"a": 1.0, "b": 7.0}, {"above": 5}, 1, False),
        ({"a": math.nan, "b": 7.0}, {"above": 5}, 7, True),
        ({}, {"above": 5}, None, None),
    ],
)
def test_the_worst_load_decides(values, bound, value, holds):
    claim = show.zhang2024.worst_load("It holds.", "Table 1", "The error", values, **bound)
    assert (claim.value, claim.holds) == (value, holds)
