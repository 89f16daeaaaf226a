"""A report on many loads draws its figures in other processes."""

import nbformat
import pandas as pd
import pytest
from helpers import smooth_noise

import loadspec as ls
from loadspec.notebook import handover
from loadspec.report.execute import execute
from loadspec.report.notebooks import notebook_folder
from loadspec.study.run import measure

pytestmark = pytest.mark.slow

FIGURES = """
import matplotlib.ticker
import loadspec as ls
from loadspec import show

class Mine(matplotlib.ticker.ScalarFormatter):
    pass

# The second figure cannot be sent to another process, and the third cannot be opened there.
for load, labels in zip(ls.Step("summary").received.loads, (None, lambda x, _: "?", Mine(), None)):
    axes = load.measured.plot()
    if labels:
        axes.yaxis.set_major_formatter(labels)
    show.figure(axes, load.name)
"""


def shown(notebook, kind):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return [output.data[kind] for output in outputs if kind in output.get("data", ())]


def test_the_pictures_and_their_order_are_those_of_one_process(tmp_path):
    table = pd.DataFrame({f"F{n} [N]": smooth_noise(2000, n) for n in range(7)})
    ls.save(tmp_path / "measured.npz", measure({"files": [table], "channels": "*", "factor": 10}))
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(FIGURES)]), tmp_path / "a.ipynb")

    def run(threads, **more):
        environment = {handover.VARIABLE: str(tmp_path / "measured.npz"), "NUMBA_NUM_THREADS": threads}
        return execute({"a": tmp_path / "a.ipynb", **more}, {}, environment, tmp_path, print)

    alone, spread = run("1"), run("2", validate=notebook_folder() / "chain/validate.ipynb")
    assert len(set(shown(alone["a"], "image/png"))) == 4
    for kind in ("image/png", "text/plain"):
        assert shown(spread["a"], kind) == shown(alone["a"], kind)
    assert len(set(shown(spread["validate"], "image/png"))) == 4 * 7
    said = " ".join(shown(spread["validate"], "text/plain"))
    assert "unused methods are left out" in said and said.count("\nlinear | 4") == 7 and "kde" not in said
