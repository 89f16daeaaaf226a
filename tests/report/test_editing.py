import json

import nbformat
import numpy as np
import pytest
from helpers import edit
from nbformat.v4 import new_code_cell, new_notebook

import loadspec as ls

pytestmark = pytest.mark.slow


def test_copying_again_keeps_edits_and_restores_what_is_missing(cli, tmp_path):
    assert cli("notebooks", tmp_path)[0] == 0
    edited, removed = tmp_path / "chain" / "count.ipynb", tmp_path / "primer" / "damage.ipynb"
    edited.write_text("mine")
    removed.unlink()
    assert "Wrote 1 file" in cli("notebooks", tmp_path)[1]
    assert edited.read_text() == "mine" and nbformat.read(removed, 4).cells


@pytest.fixture
def chain(cli, tmp_path):
    cli("notebooks", tmp_path / "nb")
    return tmp_path / "nb" / "chain"


def only(chain, *names):
    for path in chain.iterdir():
        if path.stem not in names:
            path.unlink()


def test_edits_in_three_steps_change_the_bench_files_as_the_settings_would(cli, drive, chain, tmp_path):
    edit(
        chain / "clean.ipynb", "    cleaned.append", "    signal = ls.lowpass(signal, 6)\n    cleaned.append"
    )
    edit(chain / "extrapolate.ipynb", "method=given.method", 'method="linear"')
    edit(chain / "programme.ipynb", "levels = None", "levels = 4")
    job = [drive, "--channel", "Force", "--factor", 777, "--drive", "rpc3"]
    out, expected, usual = (tmp_path / name for name in ("out", "expected", "usual"))
    status, said, errors = cli("report", *job, "--notebooks", chain.parent, "-o", out)
    assert status == 0, errors
    cli("compile", *job, "--lowpass", 6, "--method", "linear", "--levels", 4, "-o", expected)
    cli("compile", *job, "-o", usual)
    for name in ("programme.csv", "block.csv"):
        assert (out / name).read_bytes() == (expected / name).read_bytes() != (usual / name).read_bytes()
    played = [ls.read(next(folder.glob("*.rsp")))["Force"].values for folder in (out, expected)]
    assert np.array_equal(*played)
    provenance = json.loads((out / "results.json").read_text())["provenance"]
    assert provenance["edited_notebooks"] == ["clean", "extrapolate", "programme"]
    for text in (said, (out / "index.html").read_text("utf-8")):
        assert "Edited notebooks: clean, extrapolate, programme." in text


def test_a_shortened_and_extended_chain_runs_on_the_commands_settings(cli, drive, chain, tmp_path):
    only(chain, "summary")
    edit(chain / "summary.ipynb", "factor = None", "factor = 3")
    code = "import loadspec as ls\nprint('cycles:', ls.Step('summary').received['Force'].measured.total)"
    nbformat.write(new_notebook(cells=[new_code_cell(code)]), chain / "my [own] step.ipynb")
    out = tmp_path / "out"
    status, _, errors = cli(
        "report", drive, "--channel", "Force", "--factor", 777, "--notebooks", chain.parent, "-o", out
    )
    assert status == 0, errors
    first, added = ((out / name).read_text("utf-8") for name in ("index.html", "page2.html"))
    assert (
        "777 times" in first
        and "replace factor in summary" in first
        and "Added notebooks: my [own] step" in first
    )
    results = json.loads((out / "results.json").read_text())
    assert f"cycles: {results['channels']['Force']['measured']['cycles']}" in added
    assert "count" in results["provenance"]["removed_notebooks"] and not (out / "count.html").exists()


def test_an_edit_reaches_every_vehicle_of_a_fleet(cli, drive, chain, tmp_path):
    only(chain, "clean")
    edit(chain / "clean.ipynb", "append(signal)", "append(2 * signal)")
    drive.with_name("second.csv").write_text("\n".join(drive.read_text().splitlines()[:4000]))
    study = drive.with_name("fleet.yml")
    study.write_text("fleet: {recordings: '*.csv'}\nchannels: [Force]\nfactor: 100\n")
    usual = ls.run_study(study)["Force"]
    assert cli("report", study, "--notebooks", chain, "-o", tmp_path / "out")[0] == 0
    fleet = json.loads((tmp_path / "out/results.json").read_text())["channels"]["Force"]["fleet"]
    assert [own["damage_rate"] for own in fleet["vehicles"]] == pytest.approx(
        [32 * own.damage_rate for own in usual.vehicles]
    )


@pytest.mark.parametrize(
    ("edits", "flags", "cause"),
    [
        ([("count", "result = step.hand_on(counts)", "result = step.received")], [], "nothing was handed on"),
        (
            [("count", "slope = None", "slope = 3"), ("clean", "slope = None", "slope = 4")],
            [],
            "Give it once",
        ),
        ([("clean", "lowpass = None", "lowpass = -1")], [], "parameters of clean: clean.lowpass"),
        ([("count", '"repeat"', '"half"')], ["--stream"], "whole record in memory"),
    ],
)
def test_an_edit_is_never_dropped_in_silence(cli, drive, chain, tmp_path, edits, flags, cause):
    only(chain, *(name for name, *_ in edits))
    for name, old, new in edits:
        edit(chain / f"{name}.ipynb", old, new)
    job = [drive, "--channel", "Force", "--factor", 10, *flags]
    status, _, errors = cli("report", *job, "--notebooks", chain, "-o", tmp_path / "out")
    assert status == 1 and cause in errors and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("cover", "flags", "cause"),
    [
        ("{}", ["--notebooks", "nowhere"], "holds no notebook"),
        ("{logo: none.png}", [], "report.logo: there is no file"),
        ("{logo: drive.csv}", [], "not a PNG, JPEG or SVG"),
        ("{titel: x}", [], "title"),
    ],
)
def test_a_wrong_cover_or_folder_is_named_before_any_work(cli, drive, cover, flags, cause):
    study = drive.with_name("study.yml")
    study.write_text(f"files: [drive.csv]\nchannels: [Force]\nfactor: 10\nreport: {cover}\n")
    status, _, errors = cli("report", study, *flags, "-o", drive.with_name("out"))
    assert status == 1 and cause in errors and "counting" not in errors


def test_the_traceback_of_a_failed_notebook_reaches_its_line(cli, drive, chain, tmp_path, monkeypatch):
    only(chain, "count")
    edit(chain / "count.ipynb", "counts = []", "counts = []\nlost = {}['missing']")
    monkeypatch.setenv("LOADSPEC_TRACEBACK", "1")
    with pytest.raises(ls.LoadspecError) as raised:
        cli(
            "report",
            drive,
            "--channel",
            "Force",
            "--factor",
            10,
            "--notebooks",
            chain,
            "-o",
            tmp_path / "out",
        )
    assert "lost" in str(raised.value.__cause__)
