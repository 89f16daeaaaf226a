"""What each release handed out still runs: its notebooks, the names in its API reference, and its saved steps.

tests/stored holds them as they were. test_manual.py runs the releases' manuals too.
"""

import importlib
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from helpers import RELEASED, STORED, kinds

import loadspec
from loadspec import released
from loadspec.report.execute import execute
from loadspec.report.notebooks import notebook_folder
from loadspec.study import run


@pytest.fixture(scope="module", params=RELEASED)
def notebooks(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(RELEASED[request.param]) as archive:
        archive.extractall(folder)
    return folder / "notebooks"


def code_of(path):
    return [cell["source"] for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]


@pytest.mark.parametrize("part", ["chain", "papers", "primer", "multiaxial", "."])
def test_its_notebooks_run_by_themselves(notebooks, part, tmp_path):
    # A notebook whose code is still today's is run as today's.
    changed = {
        path.stem: path
        for path in (notebooks / part).glob("*.ipynb")
        if code_of(path) != code_of(notebook_folder() / part / path.name)
    }
    if not changed:
        pytest.skip("the code of these notebooks has not changed")
    done = execute(changed, {}, {}, tmp_path, print)
    assert done and all(any(cell.get("outputs") for cell in notebook.cells) for notebook in done.values())


@pytest.mark.parametrize(
    "study",
    [
        """
        files: [drive.csv]
        conditions: [{name: pushing, where: {Force: {above: 2}}, segments: [{name: early, windows: [0, 9]}]}, {name: rest}]
        staged: {stages: [{name: entry, windows: [0, 15]}]}
        speed: Motor Speed
        """,
        "fleet: {recordings: drive.csv}",
    ],
    ids=["conditions", "fleet"],
)
def test_its_chain_makes_a_report(notebooks, study, cli, drive, tmp_path):
    lines = ["channels: Motor Torque", "factor: 777", *(line.strip() for line in study.splitlines())]
    (tmp_path / "study.yml").write_text("\n".join(lines))
    status, _, errors = cli(
        "report", tmp_path / "study.yml", "--notebooks", notebooks, "-o", tmp_path / "out"
    )
    assert status == 0, errors
    levels = json.loads((tmp_path / "out/results.json").read_text())["channels"]["Motor Torque"]["programme"]
    page = (tmp_path / "out/index.html").read_text("utf-8")
    assert all(f">{level['cycles']:,}<" in page for level in levels)


def test_its_first_steps_still_need_no_factor(notebooks, drive, tmp_path):
    chain = {name: notebooks / "chain" / f"{name}.ipynb" for name in ("inspect", "clean", "count")}
    done = execute(chain, {"source": str(drive), "channel": "Force"}, {}, tmp_path, print)
    assert "Force has" in str(done["count"].cells)


def test_the_classes_of_its_reference_are_where_they_were(notebooks):
    paths = re.findall(r"autoclass:: ([\w.]+)\.(\w+)", (notebooks.parent / "book/api.md").read_text())
    assert len(paths) >= 5 and all(isinstance(getattr(importlib.import_module(m), n), type) for m, n in paths)


def test_a_moved_module_is_the_very_same_one():
    for old, new in released.MOVED.items():
        assert importlib.import_module(f"loadspec.{old}") is importlib.import_module(f"loadspec.{new}")
    code = "from loadspec.io.text.decoding import BLOCK; from loadspec.study.settings import Study"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_nothing_of_today_relies_on_the_old_names():
    root = Path(loadspec.__file__).parent
    old = (
        "|".join(re.escape(f"loadspec.{name} ") for name in released.MOVED)
        + r"|study\.run import (start|Run\b)"
    )
    files = [*root.rglob("*.py"), *(root.parent / "notebooks").rglob("*.ipynb")]
    assert not [f for f in files if f.parent.name != "released" and re.search(old, f.read_text("utf-8"))]


@pytest.fixture
def saved(tmp_path):
    """Steps that release 0.2 saved of simulated loads, and the figures that it gave for them."""
    with zipfile.ZipFile(STORED / "steps-1.zip") as archive:
        archive.extractall(tmp_path)
    figures = json.loads((tmp_path / "figures.json").read_text())
    return {name: (loadspec.load(tmp_path / f"{name}.npz"), own) for name, own in figures.items()}


def test_a_saved_measurement_opens_whole_and_takes_the_later_steps(saved):
    result, figures = saved["measured"]
    (load,) = result.loads
    assert (load.measured.total, load.plain.measured.total) == (
        figures["cycles"],
        figures["unfiltered_cycles"],
    )
    life = run.assess(run.compile_tests(run.extrapolate(result))).loads[0].extrapolation
    assert life.cycles.total == pytest.approx(1000 * figures["cycles"])


@pytest.mark.parametrize("step", ["extrapolated", "assessed"])
def test_a_saved_life_keeps_its_cycles_and_can_be_written(saved, step, tmp_path):
    result, figures = saved[step]
    result = result if step == "assessed" else run.assess(run.compile_tests(result))
    result.write(tmp_path / "out")
    loadspec.save(tmp_path / "again.npz", result)
    for own in (result, loadspec.load(tmp_path / "again.npz")):
        life = own.loads[0].extrapolation
        assert (life.max_amplitude, life.damage, life.model.descriptors.spacing) == tuple(figures.values())
        assert life.max_amplitude_interval[0] < life.max_amplitude < life.max_amplitude_interval[1]
        assert kinds(own.loads[0].findings).count("earlier-release") == 1


def test_a_load_still_gives_its_unfiltered_self(drive):
    usual, filtered = (
        run.measure({"files": str(drive), "channels": "Force", "clean": clean})["Force"]
        for clean in ({}, {"lowpass": 3})
    )
    assert (
        usual.plain is None
        and filtered.measured.total < filtered.plain.measured.total == usual.measured.total
    )
