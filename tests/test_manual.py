"""Every example in the README and the manual, today's and as released, runs on small simulated files with the names they use."""

import json
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import RELEASED, smooth_noise
from matplotlib import pyplot

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PAGES = {
    page.stem: page.read_text("utf-8")
    for page in (ROOT / "README.md", ROOT / "book/api.md", *sorted(ROOT.glob("book/manual/*.md")))
}
TODAY = "".join(PAGES.values())
NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
for version, path in RELEASED.items():
    with zipfile.ZipFile(path) as archive:
        PAGES |= {
            f"{version}-{Path(n).stem}": archive.read(n).decode()
            for n in archive.namelist()
            if n.endswith(".md")
        }


def examples(language):
    """One that has not changed since the release runs once."""
    found = {
        code: f"{name}-{number}"
        for name, text in reversed(PAGES.items())
        for number, code in enumerate(re.findall(rf"```{language}\n(.*?)```", text, re.S))
        if language != "sh" or re.search("^loadspec ", code, re.M)
    }
    return [pytest.param(code, id=name) for code, name in found.items()]


@pytest.fixture(autouse=True)
def folder(drive, monkeypatch):
    header, table = drive.read_text().splitlines()[0], np.loadtxt(drive, delimiter=",", skiprows=1)
    for seed, name in enumerate(["drive2.csv", "rough.csv"], 5):
        table[:, 1] = 200 + 18 * seed * smooth_noise(len(table), seed)
        np.savetxt(drive.with_name(name), table, "%.4f", ",", header=header, comments="")
    monkeypatch.chdir(drive.parent)


def words_and_numbers(text):
    return re.sub(NUMBER, "#", text).split(), [float(x.replace(",", "")) for x in re.findall(NUMBER, text)]


@pytest.mark.parametrize("code", examples("python"))
def test_python(code, capsys):
    before = set(Path().iterdir())
    exec(code, {})
    pyplot.close("all")
    printed = capsys.readouterr().out
    assert printed or set(Path().iterdir()) > before
    # Today's manual shows what each of its examples prints.
    if printed and code in TODAY:
        shown = re.match(r"```\n\n.*prints:\n\n```text\n([^`]*)```", TODAY.partition(code)[2])
        (words, numbers), (shown_words, shown_numbers) = map(words_and_numbers, (printed, shown[1]))
        assert words == shown_words and numbers == pytest.approx(shown_numbers, rel=1e-3)


@pytest.mark.parametrize("code", examples("yaml"))
def test_study(code, cli):
    Path("study.yml").write_text(code, "utf-8")
    status, _, errors = cli("compile", "study.yml", "-o", "out")
    assert status == 0, errors
    if "schedule:" in code:
        assert cli("schedule", "study.yml", "-o", "laps")[0] == 0
    channels = json.loads(Path("out", "results.json").read_text("utf-8"))["channels"]
    assert all(
        channel["extrapolated"]["damage"] > channel["measured"]["damage"] for channel in channels.values()
    )


@pytest.mark.parametrize("code", examples("sh"))
def test_commands(code, cli):
    for line in re.findall("^loadspec (.*)", code, re.M):
        status, _, errors = cli(*shlex.split(line, comments=True))
        assert status == 0, errors
