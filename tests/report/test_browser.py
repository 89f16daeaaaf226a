"""Pages and PDFs in a real browser, opened from disk."""

import math
import os
import re
from pathlib import Path

import numpy as np
import pypdf
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from loadspec.base.names import PAPERS
from loadspec.cli import main
from loadspec.report.pdf import QUIET

pytestmark = pytest.mark.slow

TITLE = "Bracket <b>7</b> & $x_1$ *test* {{ x }}"
LOOK = """async () => {
    if (document.querySelector('.math')) await MathJax.startup.promise;
    const all = selector => [...document.querySelectorAll(selector)];
    return {
        equations: all('.math svg').length,
        raw: all('.math').filter(m => !m.querySelector('svg') || m.querySelector('[data-mjx-error]')).map(m => m.textContent),
        broken: all('img').filter(image => !image.naturalWidth).map(image => image.src),
        links: all('a[href]').map(a => a.href).filter(href => href.startsWith('file:')),
        wide: all('div.cell_input pre').filter(code => code.scrollWidth > code.clientWidth).map(code => code.textContent),
        ids: all('[id]').map(element => element.id),
        title: document.querySelector('article h1')?.firstChild.textContent,
    };
}"""


@pytest.fixture(scope="module")
def report(program, tmp_path_factory):
    folder = tmp_path_factory.mktemp("signed")
    Image.new("RGB", (123, 45), "navy").save(folder / "logo.png")
    (folder / "load.csv").write_text("force [N]\n" + "\n".join(str(n * n % 1009) for n in range(3000)))
    cover = f"{{title: '{TITLE}', part: A-113 <i>, author: Test department, logo: logo.png}}"
    (folder / "study.yml").write_text(f"files: [load.csv]\nfactor: 100\nreport: {cover}\n")
    assert main(["report", str(folder / "study.yml"), "--pdf", "-o", str(folder / "out")]) == 0
    return folder / "out"


def visit(program, folder):
    """Check every page in `folder`, and give what was seen on each."""
    seen, faults = {}, []
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=program, args=QUIET).new_page(offline=True)
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        page.on("requestfailed", lambda r: faults.append(r.url))
        for path in sorted(folder.resolve().rglob("*.html")):
            if "_static" not in path.parts and "Refresh" not in path.read_text("utf-8")[:40]:
                page.goto(path.as_uri())
                seen[path.as_uri()] = page.evaluate(LOOK)
    files = {path.as_uri() for path in folder.resolve().rglob("*")}
    for found in seen.values():
        faults += found["raw"] + found["broken"]
        for target, _, anchor in (link.partition("#") for link in found["links"]):
            if target not in files or (anchor and anchor not in seen[target]["ids"]):
                faults.append(f"{target}#{anchor}")
    assert not set(faults)
    return seen


def test_a_report_is_whole_offline(program, report):
    seen = visit(program, report)
    assert sum(found["equations"] for found in seen.values()) > 15
    assert seen[(report / "index.html").resolve().as_uri()]["title"] == TITLE
    assert (report / "report.pdf").resolve().as_uri() in seen[(report / "index.html").resolve().as_uri()][
        "links"
    ]


def test_the_pdf_is_a4_with_its_cover_figures_and_equations(report):
    document = pypdf.PdfReader(report / "report.pdf")
    pages = document.pages
    assert document.metadata.title == TITLE
    assert [round(float(side) / 72 * 25.4) for side in pages[0].mediabox[2:]] == [210, 297]
    first, whole = (" ".join(" ".join(p.extract_text() for p in part).split()) for part in (pages[:1], pages))
    assert all(text in first for text in ("<b>7</b>", "A-113 <i>", "Test department", "Signature"))
    assert (123, 45) in [image.image.size for image in pages[0].images]
    assert sum(len(page.images) for page in pages) > 12
    assert "Miner" in whole and "\\sum" not in whole


@pytest.mark.skipif("LOADSPEC_BOOK" not in os.environ, reason="LOADSPEC_BOOK names the built book's folder")
def test_the_book_is_whole_offline(program):
    seen = visit(program, Path(os.environ["LOADSPEC_BOOK"]))
    assert len(seen) > 30 and sum(found["equations"] for found in seen.values()) > 100
    assert not [code for found in seen.values() for code in found["wide"]]


@pytest.mark.skipif("LOADSPEC_BOOK" not in os.environ, reason="LOADSPEC_BOOK names the built book's folder")
def test_the_books_page_on_the_papers_has_the_verdicts_of_the_chapters():
    def verdicts(page):
        text = Path(os.environ["LOADSPEC_BOOK"], page).read_text("utf-8")
        return re.findall('<div class="ls-verdicts">(.*?)</div>', text, re.S)

    in_chapters = [table for name in PAPERS for table in verdicts(f"notebooks/papers/{name}.html")]
    assert len(in_chapters) == 10 and sorted(verdicts("book/papers.html")) == sorted(in_chapters)


def test_a_reports_steps_link_to_no_page_that_it_lacks(report):
    assert not [path.name for path in report.glob("notebooks/*") if "book/manual" in path.read_text("utf-8")]


def test_without_a_browser_it_says_what_to_install(cli, drive, tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.which", lambda _: None)
    monkeypatch.delenv("LOADSPEC_BROWSER", raising=False)
    status, _, errors = cli(
        "report", drive, "--channel", "Force", "--factor", 10, "--pdf", "-o", tmp_path / "out"
    )
    assert status == 1 and "install chromium" in errors and not (tmp_path / "out").exists()


def readout(page):
    """The highest and the lowest load in view, each with its place."""
    return [
        float(number)
        for number in re.findall(r"-?\d[\d.e-]*\d|\d", page.locator("output").first.inner_text())
    ]


def test_a_history_zooms_down_to_single_samples_with_no_request(program, report):
    values, asked, errors = np.arange(3000) ** 2 % 1009, [], []
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=program, args=QUIET).new_page(offline=True)
        page.on("request", lambda request: asked.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((report / "inspect.html").resolve().as_uri())
        chart, canvas = page.locator(".ls-zoom"), page.locator("canvas")
        whole, box = canvas.screenshot(), canvas.bounding_box()
        assert page.locator(".search-button__button:visible").count() == 1

        def view():
            return [float(chart.get_attribute(f"data-{end}")) for end in ("from", "to")]

        page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 80)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.45 * box["width"], box["y"] + 80)
        page.mouse.up()
        assert 100 < np.ptp(view()) < 200 and canvas.screenshot() != whole
        page.keyboard.down("Control")
        for _ in range(6):
            page.mouse.wheel(0, -400)
        page.wait_for_function("(e => e.to - e.from < 7)(document.querySelector('.ls-zoom').dataset)")
        page.mouse.move(0, 0)
        start, end = math.ceil(view()[0]), math.floor(view()[1])
        seen = values[start : end + 1]
        assert readout(page) == pytest.approx(
            [seen.max(), start + seen.argmax(), seen.min(), start + seen.argmin()], abs=0.02
        )
        page.get_by_role("button", name="Whole record").click()
        assert view() == pytest.approx([0, 2999])
    assert not errors and all(url.startswith(("file:", "data:")) for url in asked)
