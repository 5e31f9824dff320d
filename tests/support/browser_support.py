"""Debian's Chromium, driven by Playwright. A conftest.py imports the fixtures."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
LAPTOP, TABLET, PHONE = 1366, 820, 360
_PATIENCE_MS = 120_000  # On a busy machine, a browser is slow to compile Plotly.
expect.set_options(timeout=_PATIENCE_MS)


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None and "CI" not in os.environ:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=CHROMIUM,
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
            env={**os.environ, "LD_PRELOAD": ""},  # Chromium hangs under the sanitizers' runtime.
        )


@pytest.fixture
def open_page(browser):
    """Opens an address as a new visitor. A script's error or an alert fails the test."""
    faults, pages = [], []

    def answer(dialog):
        if dialog.type != "confirm":
            faults.append(dialog.message)
        dialog.accept()

    def note(message):
        # The browser logs each refusal by the server, which the page then explains.
        if message.type == "error" and "responded with a status of" not in message.text:
            faults.append(message.text)

    def open_page(url, width=LAPTOP):
        page = browser.new_page(viewport={"width": width, "height": 900})
        page.set_default_timeout(_PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("dialog", answer)
        page.on("console", note)
        page.goto(url)
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []


def overflow(page):
    """By how many pixels the page is wider than its window."""
    return page.evaluate("document.documentElement.scrollWidth - innerWidth")
