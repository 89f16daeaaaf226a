"""What release 0.1.0 handed out still runs: its notebooks, and the names in its API reference.

tests/stored/released-0.1.0.zip holds them as they were. test_manual.py runs that release's manual too.
"""

import importlib
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from helpers import RELEASED

import loadspec
from loadspec import released
from loadspec.report.execute import execute


@pytest.fixture(scope="module")
def notebooks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with zipfile.ZipFile(RELEASED) as archive:
        archive.extractall(folder)
    return folder / "notebooks"


@pytest.mark.parametrize("part", ["chain", "papers", "primer", "."])
def test_its_notebooks_run_by_themselves(notebooks, part, tmp_path):
    done = execute({path.stem: path for path in (notebooks / part).glob("*.ipynb")}, {}, {}, tmp_path, print)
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
    assert len(paths) == 5 and all(isinstance(getattr(importlib.import_module(m), n), type) for m, n in paths)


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
