"""The report and the book on a phone and on a desktop, in Chromium and in Firefox."""

import os
import re
import shutil
from pathlib import Path

import browsers
import numpy as np
import pytest
from helpers import smooth_noise

from loadspec.cli import main

pytestmark = pytest.mark.slow

WIDTHS = (390, 1280)

SETTLED = """async () => {
    if (document.querySelector('.math')) await MathJax.startup.promise;
    const charts = document.querySelectorAll('script.ls-history').length;
    do await new Promise(done => setTimeout(done, 30));
    while (document.querySelectorAll('.ls-zoom').length < charts);
    for (let frame = 0; frame < 4; frame++) await new Promise(requestAnimationFrame);
}"""
# Whatever is wider than its place must lie in a frame that scrolls to both its ends, below a hint that says so.
LAYOUT_FAULTS = """() => {
    const faults = [], page = document.documentElement;
    const article = document.querySelector('article'), place = article.getBoundingClientRect();
    for (const outer of [page, article.parentElement])
        if (outer.scrollWidth > outer.clientWidth + 1) faults.push('the page slides sideways');
    for (const content of article.querySelectorAll('table, div.math mjx-container > svg')) {
        const frame = content.parentElement, box = frame.getBoundingClientRect();
        const name = (content.closest('div.math') ?? content).textContent.slice(0, 60);
        if (!box.width) continue;
        if (box.left < place.left - 1 || box.right > place.right + 1) faults.push(`outside the page: ${name}`);
        if (content.getBoundingClientRect().left < box.left - 1) faults.push(`the left side is lost: ${name}`);
        if (content.getBoundingClientRect().right <= box.right + 2) continue;
        const hint = (frame.closest('div.math') ?? frame).previousElementSibling;
        if (!hint?.offsetHeight || !hint.textContent.includes('Scroll')) faults.push(`no hint: ${name}`);
        frame.scrollLeft = 1e6;
        if (content.getBoundingClientRect().right > box.right + 2) faults.push(`cut off: ${name}`);
        frame.scrollLeft = 0;
    }
    return faults;
}"""
VIEW = "() => ['from', 'to'].map(end => +document.querySelector('.ls-zoom').dataset[end])"
CHART = """() => {
    const canvas = document.querySelector('canvas');
    canvas.scrollIntoView({block: 'center', behavior: 'instant'});
    const box = canvas.getBoundingClientRect();
    return [Math.round(box.left + box.width / 2), Math.round(box.top + box.height / 2)];
}"""
LOAD = (200 + 30 * smooth_noise(6000)).round(1)
SPIKE = 5911


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def browser(request, tmp_path_factory):
    if request.param == "chromium":
        started = browsers.chromium(request.getfixturevalue("program"))
    elif program := shutil.which("firefox-esr") or shutil.which("firefox"):
        started = browsers.firefox(program, tmp_path_factory.mktemp("profile"))
    else:
        pytest.skip("needs Firefox")
    with started as running:
        yield running


@pytest.fixture(params=WIDTHS)
def width(request):
    return request.param


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("screens"), np.c_[np.arange(6000) / 100, LOAD]
    table[2000, 1] = SPIKE
    np.savetxt(folder / "load.csv", table, "%.2f", ",", header="time [s],Torque #1 [Nm]", comments="")
    (folder / "study.yml").write_text(
        "files: load.csv\nfactor: 100\nprogramme: {frequency: 5}\ndrive: {formats: [csv, rpc3]}\n"
        "conditions: [{name: cobblestones, windows: [0, 30]}, {name: motorway}]\n"
    )
    assert main(["report", str(folder / "study.yml"), "-o", str(folder / "out")]) == 0
    assert main(["compare", str(folder / "out"), str(folder / "out"), "-o", str(folder / "compared")]) == 0
    return folder.resolve() / "out"


def show(browser, page, width, query=""):
    browser.open(page.as_uri() + query, width)
    browser.run(SETTLED)


def layout_faults(browser, pages):
    """Each page is checked at both widths. It is loaded only once, at the width that the page before it was left at."""
    faults, (first, second) = {}, WIDTHS
    for page in pages:
        if "<article" in page.read_text("utf-8"):
            show(browser, page, first)
            faults[page.name, first] = browser.run(LAYOUT_FAULTS)
            browser.resize(second)
            browser.run(SETTLED)
            faults[page.name, second] = browser.run(LAYOUT_FAULTS)
            first, second = second, first
    assert len(faults) > 18
    return {name: found for name, found in faults.items() if found}


def test_no_table_or_equation_of_a_report_is_cut(browser, report):
    assert not layout_faults(browser, [*report.glob("*.html"), report.parent / "compared/index.html"])


@pytest.mark.skipif("LOADSPEC_BOOK" not in os.environ, reason="LOADSPEC_BOOK names the built book's folder")
def test_no_table_or_equation_of_the_book_is_cut(browser):
    book = Path(os.environ["LOADSPEC_BOOK"]).resolve()
    assert not layout_faults(browser, [*book.glob("book/**/*.html"), *book.glob("notebooks/**/*.html")])


def test_the_first_page_links_to_every_file_of_the_report(browser, report, width):
    show(browser, report / "index.html", width)
    rows = browser.run(
        """() => Object.fromEntries([...document.querySelectorAll('.ls-files dt')].map(title => [
            title.innerText, [...title.nextElementSibling.querySelectorAll('a')].map(link => link.href)]))"""
    )
    files = [*report.glob("notebooks/*"), *report.glob("[!.]*.*")]
    offered = {path.as_uri() for path in files if path.suffix not in (".html", ".js")}
    assert {link for links in rows.values() for link in links} == offered
    assert list(rows) == ["Workbook", "Tables", "Drive files", "Results", "Notebooks"]
    assert len(rows["Drive files"]) == 7  # the block and its two leads in two formats, and the sequence


def test_the_search_finds_a_word_that_stands_only_in_a_table(browser, report, width):
    show(browser, report / "search.html", width, "?q=cobblestones")
    found = browser.run(
        """async () => {
            while (!/finished|did not match/.test(document.body.innerText)) await new Promise(requestAnimationFrame);
            return [...document.querySelectorAll('ul.search a')].map(link => link.href);
        }"""
    )
    assert any("index.html" in link for link in found)


def test_the_readout_names_the_peak_that_the_button_shows(browser, report, width):
    show(browser, report / "clean.html", width)
    browser.run(
        "() => [...document.querySelectorAll('button')].find(b => b.innerText == 'Highest peak').click()"
    )
    start, end = browser.run(VIEW)
    as_read, cleaned = browser.run("() => document.querySelector('output').innerText").splitlines()
    assert start < 20 < end and as_read.startswith(f"As read, in view: highest {SPIKE} at 20 s")
    in_view = LOAD[int(100 * start) + 1 : int(100 * end)]
    assert float(re.match(r"Cleaned, in view: highest ([\d.]+)", cleaned)[1]) == pytest.approx(
        in_view.max(), abs=0.1
    )


def test_scrolling_over_a_chart_does_not_zoom_it(browser, report, width):
    show(browser, report / "inspect.html", width)

    def span_after(gesture):
        gesture(*browser.run(CHART))
        browser.run(SETTLED)
        return np.ptp(browser.run(VIEW))

    whole = np.ptp(browser.run(VIEW))
    assert span_after(lambda x, y: browser.touch([(x + 4 * n, y - 15 * n) for n in range(7)])) == whole
    assert span_after(lambda x, y: browser.touch([(x + 4 * n, y + 15 * n) for n in range(7)])) == whole
    assert span_after(lambda x, y: browser.wheel(x, y, -120)) == whole
    zoomed = span_after(lambda x, y: browser.wheel(x, y, -120, ctrl=True))
    assert zoomed < 0.9 * whole and span_after(lambda x, y: browser.wheel(x, y, 120)) == zoomed
    assert span_after(lambda x, y: browser.touch([(x + 10 * n, y) for n in range(7)])) < zoomed / 2
