"""Printing a page to PDF with the Chromium or Chrome on this machine."""

import os
import re
import shutil
import subprocess
from html import escape
from pathlib import Path

from loadspec.base.errors import OutputError
from loadspec.io.export.folder import scratch

_BROWSERS = (
    *("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome", "microsoft-edge"),
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)
QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
_TIMEOUT_SECONDS = 300
# This matches the points of a time history, which are needed only for zooming.
HISTORY = re.compile('<script type="application/json" class="ls-history">[^<]*</script>')


def find_browser() -> str:
    """Return the path of the browser that LOADSPEC_BROWSER names, or else of the first usual browser that is installed."""
    named = os.environ.get("LOADSPEC_BROWSER")
    for name in [named] if named else _BROWSERS:
        if found := shutil.which(name):
            return os.path.abspath(found)
    if named:
        raise OutputError(
            f"LOADSPEC_BROWSER names {named}, which is not a program. Point it to Chromium or Chrome."
        )
    raise OutputError(
        "--pdf needs Chromium or Chrome, and neither was found. Install one (on Debian: apt install chromium), "
        "or give its path in LOADSPEC_BROWSER."
    )


def _for_print(text: str, title: str | None, footer: str) -> str:
    if title:
        text = re.sub("<title>.*?<", lambda _: f"<title>{escape(title)}<", text, count=1)
    # Every letter is written as a CSS escape, so that none can end the string.
    letters = "".join(f"\\{ord(letter):06x}" for letter in footer)
    # The print styles apply from the start, so that fit.js can measure the first page as it will be printed.
    sheet, script = (Path(__file__).with_name(name).read_text("utf-8") for name in ("loadspec.css", "fit.js"))
    sheet = sheet.replace("@media print", "@media all")
    sheet += f'@page {{ @bottom-left {{ content: "{letters}"; font: 8pt sans-serif; }} }}'
    return HISTORY.sub("", text).replace(
        "</head>", f"<style>{sheet}</style><script>{script}</script></head>", 1
    )


def print_page(browser: str, page: Path, target: Path, title: str | None = None, footer: str = "") -> None:
    """Print a page to the PDF file `target`, after its equations are drawn.

    The page's styles set the paper size. If `title` is given, it replaces the page's own.
    """
    page.write_text(_for_print(page.read_text("utf-8"), title, footer), "utf-8")
    # Chromium refuses to start its sandbox as root.
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    printing = ["--virtual-time-budget=30000", "--no-pdf-header-footer", "--generate-pdf-document-outline"]
    with scratch() as profile:
        places = [
            f"--user-data-dir={profile}",
            f"--print-to-pdf={target.absolute()}",
            page.absolute().as_uri(),
        ]
        try:
            done = subprocess.run(
                [browser, "--headless", *QUIET, *as_root, *printing, *places],
                capture_output=True,
                stdin=subprocess.DEVNULL,
                timeout=_TIMEOUT_SECONDS,
                # Chromium puts a socket in TMPDIR, whose path may be only about a hundred bytes long.
                cwd=profile,
                env={**os.environ, "TMPDIR": "."},
            )
        except subprocess.TimeoutExpired:
            raise OutputError(f"{browser} did not finish the PDF in {_TIMEOUT_SECONDS} s.") from None
        except OSError as error:
            raise OutputError(f"{browser} could not be started: {error.strerror}.") from None
    if not target.is_file() or not target.stat().st_size:
        reason = (done.stderr.decode(errors="replace").strip().splitlines() or ["it gave no reason"])[-1][
            :300
        ]
        raise OutputError(
            f"{browser} wrote no PDF ({reason}). A browser installed as a snap cannot reach temporary files; "
            "name another in LOADSPEC_BROWSER."
        )
