import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

SITE = Path(__file__).resolve().parents[2] / "_build/html"


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    assert path, "install Chromium, or set CHROMIUM to a browser"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Open a page, or a file, at phone width. A console error or an outside request fails."""
    faults, context = [], browser.new_context(viewport={"width": 375, "height": 800}, offline=True)

    def call(address):
        page = context.new_page()
        page.on("console", lambda m: m.type == "error" and faults.append(m.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        page.goto(address.as_uri() if isinstance(address, Path) else f"{SITE.as_uri()}/{address}")
        page.evaluate("() => window.MathJax?.startup?.promise?.then(() => null)")
        return page

    yield call
    context.close()
    assert faults == []
