"""A lesson as a student meets it: in JupyterLab, in a real browser."""

import json
import os
import secrets
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect, sync_playwright

from loadspec.report.pdf import QUIET

pytestmark = pytest.mark.slow


@pytest.fixture
def address(cli, tmp_path):
    """That of a JupyterLab of our own, on a student's copies."""
    cli("notebooks", tmp_path / "course", "--student")
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = (
        os.environ | {name: str(tmp_path / name) for name in folders} | {"JUPYTER_TOKEN": secrets.token_hex()}
    )
    offline = [
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        *offline,
    ]
    with subprocess.Popen(
        command, cwd=tmp_path / "course", env=environment, stderr=subprocess.DEVNULL
    ) as server:
        try:
            deadline = time.monotonic() + 120
            while not (
                found := [
                    path.read_text() for path in tmp_path.glob("*/jpserver-*.json") if path.stat().st_size
                ]
            ):
                assert server.poll() is None and time.monotonic() < deadline
                time.sleep(0.2)
            yield "{url}lab/tree/primer/damage.ipynb?token={token}".format(**json.loads(found[0]))
        finally:
            server.terminate()


def test_run_all_and_move_a_slider(program, address):
    expect.set_options(timeout=180_000)
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=program, args=QUIET).new_page(
            viewport={"width": 1300, "height": 9000}
        )
        page.goto(address)
        expect(page.locator(".jp-StatusBar-Widget, #jp-main-statusbar")).to_contain_text("Idle")
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.get_by_text("Run All Cells", exact=True).click()
        expect(page.get_by_text("Not answered yet.")).to_have_count(5)
        assert not page.locator('[data-mime-type="application/vnd.jupyter.stderr"]').count()

        figure = page.locator("img.widget-image")
        before, source = figure.screenshot(), figure.get_attribute("src")
        page.locator(".noUi-handle").press("End")
        expect(page.locator(".widget-readout")).to_have_text("12.00")
        expect(figure).not_to_have_attribute("src", source)
        assert figure.screenshot() != before
