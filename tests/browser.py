"""Fixtures for tests in Chromium."""

import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

# Long enough for a worker to compile its kernels on a busy machine.
PATIENCE_MS = 120_000

# The first is Chromium without its user interface, and takes far less time.
_PROGRAMS = ("chromium-headless-shell", "chromium")
# Even with no window, Chromium draws its own toolbar as web pages, at a second for each test.
_TOOLBAR = (
    "InitialWebUI,PreloadTopChromeWebUI,SpareRendererForSitePerProcess,WebUIOmniboxAimPopup,"
    "WebUIOmniboxFullPopup,WebUIOmniboxPopup,WebUIReloadButton"
)
# Our list replaces Playwright's. These call other hosts, or delay input.
_INTRUSIVE = (
    "AimEnabled,HttpsUpgrades,LensOverlay,MediaRouter,NetworkTimeServiceQuerying,"
    "OptimizationHints,PaintHolding,PreconnectToSearch"
)
_FLAGS = [
    *("--disable-gpu", "--disable-quic", "--disable-smooth-scrolling"),
    f"--disable-features={_TOOLBAR},{_INTRUSIVE}",
]

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        chromium = playwright.chromium
        installed = filter(None, map(shutil.which, _PROGRAMS))
        path = next(installed, chromium.executable_path)
        if not Path(path).exists():
            reason = "No Chromium: put `chromium` on PATH, or run `playwright install chromium`."
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
        yield chromium.launch(executable_path=path, args=_FLAGS)


@pytest.fixture
def page(browser):
    """Fails the test on a script error, a breach of the content policy, or another host."""
    context = browser.new_context()
    context.set_default_timeout(PATIENCE_MS)
    troubles, addresses = [], []
    context.on("weberror", lambda error: troubles.append(str(error.error)))
    context.on("console", lambda line: line.type == "error" and troubles.append(line.text))
    context.on("request", lambda request: addresses.append(request.url))
    yield context.new_page()
    context.close()
    assert [text for text in troubles if not re.search("Failed to load|favicon", text)] == []
    assert [url for url in addresses if not url.startswith("http://127.0.0.1:")] == []
