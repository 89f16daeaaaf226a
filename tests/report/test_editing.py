import json

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook


def test_copying_again_keeps_edits_and_restores_what_is_missing(cli, tmp_path):
    assert cli("notebooks", tmp_path)[0] == 0
    edited, removed = tmp_path / "chain" / "count.ipynb", tmp_path / "primer" / "damage.ipynb"
    edited.write_text("mine")
    removed.unlink()
    assert "Wrote 1 file" in cli("notebooks", tmp_path)[1]
    assert edited.read_text() == "mine" and nbformat.read(removed, 4).cells


def test_an_edited_and_extended_chain_runs_on_the_commands_settings(cli, drive, tmp_path):
    chain, out = tmp_path / "nb" / "chain", tmp_path / "out"
    cli("notebooks", chain.parent)
    for path in chain.iterdir():
        if path.stem != "summary":
            path.unlink()
    summary = chain / "summary.ipynb"
    summary.write_text(summary.read_text("utf-8").replace("factor = None", "factor = 3"), "utf-8")
    code = "from loadspec.report.parameters import measured_study\n"
    code += "print('cycles:', measured_study(settings=settings).loads[0].measured.total)"
    nbformat.write(new_notebook(cells=[new_code_cell(code)]), chain / "my [own] step.ipynb")
    status, _, errors = cli(
        "report", drive, "--channel", "Force", "--factor", 777, "--notebooks", chain.parent, "-o", out
    )
    assert status == 0, errors
    first, added = ((out / name).read_text("utf-8") for name in ("index.html", "page2.html"))
    assert "777 times" in first and "editable notebooks" in first and "my [own] step" in first
    assert (
        f"cycles: {json.loads((out / 'results.json').read_text())['channels']['Force']['measured']['cycles']}"
        in added
    )
    assert not (out / "count.html").exists()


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
