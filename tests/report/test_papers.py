"""The papers' notebooks on a user's single channel. nbval runs them on their examples."""

import numpy as np
import pytest
from helpers import smooth_noise

from loadspec.papers import PAPERS
from loadspec.report.execute import execute
from loadspec.report.notebooks import notebook_folder


@pytest.mark.parametrize(
    ("header", "table"),
    [
        ("time [s],$F_$ [kN]", np.c_[np.arange(20_000) / 500, (5 + smooth_noise(20_000)).round(1)]),
        ("F", np.r_[np.zeros(50), 3, 9, 4, -2, 1, np.zeros(50)]),
    ],
    ids=["quantised", "one blow and no time"],
)
def test_every_paper_runs_on_any_load_and_says_what_it_skips(tmp_path, header, table):
    np.savetxt(tmp_path / "load.csv", table, "%.4f", ",", header=header, comments="")
    notebooks = {name: notebook_folder() / "papers" / f"{name}.ipynb" for name in PAPERS}
    for name, notebook in execute(
        notebooks, {"source": str(tmp_path / "load.csv")}, {}, tmp_path, print
    ).items():
        said = " ".join(
            output.get("data", {}).get("text/plain", "")
            for cell in notebook.cells
            for output in cell.get("outputs", [])
        )
        assert "load.csv" in said and "<figure>" in said, name
        assert header != "F" or "skipped" in said, name
