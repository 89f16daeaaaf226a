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
OUTPUT = r"(?:`(\S+)`\sholds|prints):\n\n```text\n(.*?)```"
SPECTRUM = "Range [kN],Mean [kN],Cycles\n40,2,10\n30,2,1000\n20,1,50000\n10,0,2000000\n"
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
def folder(drive, monkeypatch, request):
    header, table = drive.read_text().splitlines()[0], np.loadtxt(drive, delimiter=",", skiprows=1)
    for seed, name in enumerate(["drive2.csv", "rough.csv"], 5):
        table[:, 1] = 200 + 18 * seed * smooth_noise(len(table), seed)
        np.savetxt(drive.with_name(name), table, "%.4f", ",", header=header, comments="")
    monkeypatch.chdir(drive.parent)
    time = np.arange(200) / 100
    strike = np.c_[time, 200 + 700 * np.exp(-3 * time) * np.sin(8 * np.pi * time)]
    np.savetxt("kerb.csv", strike, "%.4f", ",", header="time [s],Motor Torque [Nm]", comments="")
    Path("spectrum.csv").write_text(SPECTRUM)
    # The page on shaker tests writes its own files, in its first example.
    if re.search(r"\[(\S*-)?shaker-", request.node.name) and "python[shaker-0]" not in request.node.name:
        exec(re.search("```python\n(.*?)```", PAGES["shaker"], re.S)[1], {})


def words_and_numbers(text):
    """The words, with "¤" in place of each number, and the numbers."""
    words = " ".join(re.sub(NUMBER, "¤", text).split())
    return f" {words} ", [float(x.replace(",", "")) for x in re.findall(NUMBER, text)]


def is_shown(output, shown):
    """Whether the output is as shown, to three digits. A line of three dots stands for any text."""
    words, numbers = words_and_numbers(output)
    excerpts = [words_and_numbers(part) for part in re.split(r"(?m)^ *\.\.\.$", shown)]

    def follows(excerpts, start, anywhere):
        if not excerpts:
            return start >= len(words) - 1
        text, values = excerpts[0]
        if not text.strip():
            return (anywhere and len(excerpts) == 1) or follows(excerpts[1:], start, True)
        return any(
            words.startswith(text, at)
            and numbers[words.count("¤", 0, at) :][: len(values)] == pytest.approx(values, rel=1e-3)
            and follows(excerpts[1:], at + len(text) - 1, True)
            for at in (range(start, len(words)) if anywhere else [start])
        )

    return follows(excerpts, 0, False)


def shown_after(language, code):
    """The file's name and the output that today's manual shows after an example. Printed output has no name."""
    after = TODAY.partition(f"```{language}\n{code}```")[2]
    shown = re.match(rf"(?:(?!```|\n#).)*?{OUTPUT}", after, re.S)
    return shown.groups() if shown else (None, None)


def check_output(language, code, printed):
    name, shown = shown_after(language, code)
    if shown:
        output = Path(name).read_text("utf-8-sig") if name else printed
        assert is_shown(output, shown), f"The manual shows:\n{shown}\nThe output is:\n{output}"


@pytest.mark.parametrize(
    ("shown", "is_right"),
    [
        ("a 1\nb 2\nb 3.001\n", True),
        ("...\nb 3\n", True),
        ("a 1\n...\n", True),
        ("a 1\nb 2\n", False),
        ("b 2\n...\n", False),
        ("...\nb 2.1\n...\n", False),
        ("...\nb 2\n...\na 1\n...\n", False),
    ],
)
def test_only_true_excerpts_pass(shown, is_right):
    assert is_shown("a 1\nb 2\nb 3\n", shown) == is_right


def test_every_shown_output_belongs_to_an_example():
    checked = {
        shown_after(language, example.values[0])[1]
        for language in ("python", "yaml", "sh")
        for example in examples(language)
    }
    assert {shown for _, shown in re.findall(OUTPUT, TODAY, re.S)} <= checked


def test_the_manuals_script_writes_the_files_of_these_tests():
    before = {path: path.read_bytes() for path in Path().glob("*.csv")}
    for path in before:
        path.unlink()
    exec(re.search("```python\n(.*?)```", PAGES["start"], re.S)[1], {})
    assert {path: path.read_bytes() for path in Path().glob("*.csv")} == before


def test_the_manual_lists_the_table_of_cycles_that_it_uses():
    assert f"```text\n{SPECTRUM}```" in PAGES["counted"]


@pytest.mark.parametrize("code", examples("python"))
def test_python(code, capsys):
    before = set(Path().iterdir())
    exec(code, {})
    pyplot.close("all")
    printed = capsys.readouterr().out
    assert printed or set(Path().iterdir()) > before
    # Today's manual shows what each of its Python examples prints.
    if printed and f"```python\n{code}```" in TODAY:
        assert shown_after("python", code)[1]
        check_output("python", code, printed)


@pytest.mark.parametrize("code", examples("yaml"))
def test_study(code, cli):
    Path("study.yml").write_text(code, "utf-8")
    if task := re.search("^(shaker|edit):", code, re.M):
        status, printed, errors = cli(task[1], "study.yml", "-o", "out", "--no-report")
        assert status == 0, errors
        return check_output("yaml", code, printed)
    status, printed, errors = cli("compile", "study.yml", "-o", "out")
    assert status == 0, errors
    if "schedule:" in code:
        status, printed, errors = cli("schedule", "study.yml", "-o", "laps")
        assert status == 0, errors
    check_output("yaml", code, printed)
    channels = json.loads(Path("out", "results.json").read_text("utf-8"))["channels"]
    assert all(
        channel["extrapolated"]["damage"] > channel["measured"]["damage"] for channel in channels.values()
    )


@pytest.mark.parametrize("code", examples("sh"))
def test_commands(code, cli):
    printed = ""
    for line in re.findall("^loadspec (.*)", code, re.M):
        status, output, errors = cli(*shlex.split(line, comments=True))
        assert status == 0, errors
        printed += output
    check_output("sh", code, printed)
