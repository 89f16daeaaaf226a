"""What each release handed out still runs: its notebooks, and the old attributes that they print.

tests/stored holds them as they were. test_manual.py runs the releases' manuals too.
"""

import json
import re
import zipfile
from pathlib import Path

import pytest
from helpers import RELEASED, edit

import loadspec
from loadspec import released
from loadspec.base.names import PAPERS
from loadspec.report.build import plan_report, plan_task
from loadspec.report.execute import execute
from loadspec.report.notebooks import notebook_folder
from loadspec.study import run
from loadspec.study.settings.study_file import define_study

pytestmark = pytest.mark.slow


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
    done = execute(changed, {"draws": 2} if part == "papers" else {}, {}, tmp_path, print)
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


def test_nothing_of_today_relies_on_the_old_names():
    root = Path(loadspec.__file__).parent
    old = (
        "|".join(re.escape(f"loadspec.{name} ") for name in released.MOVED)
        + r"|study\.run import (start|Run\b)"
    )
    files = [*root.rglob("*.py"), *(root.parent / "notebooks").rglob("*.ipynb")]
    assert not [f for f in files if f.parent.name != "released" and re.search(old, f.read_text("utf-8"))]


def test_a_load_still_gives_its_unfiltered_self(drive):
    usual, filtered = (
        run.measure({"files": str(drive), "channels": "Force", "clean": clean})["Force"]
        for clean in ({}, {"lowpass": 3})
    )
    assert (
        usual.plain is None
        and filtered.measured.total < filtered.plain.measured.total == usual.measured.total
    )


def test_a_fresh_copy_is_not_taken_for_an_edited_one(cli, drive, tmp_path):
    cli("notebooks", tmp_path / "copy")
    study = define_study(str(drive), {"channels": ["Force", "Motor Torque"], "factor": 9})
    plans = [plan_report(study, paper, tmp_path / "copy") for paper in (None, *PAPERS)]
    plans += [plan_task(study, name, tmp_path / "copy", False) for name in ("edit", "schedule")]
    assert [plan.edits.changes for plan in plans] == [{}] * 8


def test_a_copy_from_the_last_release_is_not_taken_for_an_edited_one(drive, tmp_path):
    with zipfile.ZipFile(RELEASED["0.2.0"]) as archive:
        archive.extractall(tmp_path)
    folder, keys = tmp_path / "notebooks", {"channels": ["Force", "Motor Torque"], "factor": 9}
    streamed = define_study(str(drive), keys | {"stream": True, "directions": True})
    plans = [plan_report(streamed, notebooks=folder), plan_task(streamed, "schedule", folder, False)]
    plans += [plan_task(streamed, "edit", folder, False)]
    plans += [plan_report(define_study(str(drive), keys), paper, folder) for paper in PAPERS]
    assert [plan.edits.changes for plan in plans] == [{}] * 8
    edit(folder / "chain/clean.ipynb", "slope = None", "slope = 4")
    edits = plan_report(streamed, notebooks=folder).edits
    assert edits.changes == {"edited": ["clean"]} and not edits.needs_samples
