"""Chromium and Firefox behind one small interface: open a page at a width, run a script, turn the wheel, move a finger."""

import itertools
import json
import re
import subprocess
from contextlib import contextmanager

import websocket
from playwright.sync_api import sync_playwright

from loadspec.report.pdf import QUIET

HEIGHT = 800


class Chromium:
    def __init__(self, page):
        self.page, self.session = page, page.context.new_cdp_session(page)

    def resize(self, width):
        self.page.set_viewport_size({"width": width, "height": HEIGHT})

    def open(self, url, width):
        self.resize(width)
        self.page.goto(url)

    def run(self, script):
        return self.page.evaluate(script)

    def wheel(self, x, y, down, ctrl=False):
        event = {"type": "mouseWheel", "x": x, "y": y, "deltaX": 0, "deltaY": down, "modifiers": 2 * ctrl}
        self.session.send("Input.dispatchMouseEvent", event)

    def touch(self, points):
        kinds = ["touchStart", *["touchMove"] * (len(points) - 1)]
        for kind, (x, y) in zip(kinds, points, strict=True):
            self.session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
        self.session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


class Firefox:
    """Playwright drives only its own build of Firefox, so this speaks WebDriver BiDi to the installed one."""

    def __init__(self, socket):
        self.socket, self.numbers = socket, itertools.count()
        self.send("session.new", capabilities={})
        self.tab = self.send("browsingContext.create", type="tab")["context"]

    def send(self, method, **params):
        number = next(self.numbers)
        self.socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (answer := json.loads(self.socket.recv())).get("id") != number:
            pass
        assert answer["type"] == "success", answer
        return answer["result"]

    def resize(self, width):
        viewport = {"width": width, "height": HEIGHT}
        self.send("browsingContext.setViewport", context=self.tab, viewport=viewport)

    def open(self, url, width):
        self.resize(width)
        self.send("browsingContext.navigate", context=self.tab, url=url, wait="complete")

    def run(self, script):
        expression = f"Promise.resolve(({script})()).then(value => JSON.stringify(value ?? null))"
        answer = self.send(
            "script.evaluate", expression=expression, target={"context": self.tab}, awaitPromise=True
        )
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def act(self, kind, *actions, **details):
        source = {"type": kind, "id": kind, "actions": actions, **details}
        self.send("input.performActions", context=self.tab, actions=[source])

    def wheel(self, x, y, down, ctrl=False):
        if ctrl:
            self.act("key", {"type": "keyDown", "value": "\ue009"})
        self.act("wheel", {"type": "scroll", "x": x, "y": y, "deltaX": 0, "deltaY": down})
        self.send("input.releaseActions", context=self.tab)

    def touch(self, points):
        first, *moves = ({"type": "pointerMove", "x": x, "y": y} for x, y in points)
        down, up = ({"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp"))
        self.act("pointer", first, down, *moves, up, parameters={"pointerType": "touch"})


@contextmanager
def chromium(program):
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=QUIET)
        yield Chromium(browser.new_page(offline=True, has_touch=True))


@contextmanager
def firefox(program, profile):
    # Without name lookups, Firefox cannot call its maker's servers.
    (profile / "user.js").write_text('user_pref("network.dns.disabled", true);')
    command = [program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(found[0] for line in process.stderr if (found := re.search(r"ws://\S+", line)))
            yield Firefox(websocket.create_connection(f"{address}/session", 120, suppress_origin=True))
        finally:
            process.terminate()
            process.communicate()
