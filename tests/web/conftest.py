import os
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from support.processes import TIMEOUT_S
from web.served import Served

CHROMIUM = Path("/usr/bin/chromium")


@pytest.fixture
def serve(tmp_path):
    started = []

    def start(**options):
        started.append(Served(tmp_path, **options))
        return started[-1]

    yield start
    for served in started:
        served.close()


@pytest.fixture
def served(serve):
    served = serve()
    served.cycle()
    return served


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    expect.set_options(timeout=1000 * TIMEOUT_S)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def visit(browser):
    """Opens a page in a zone that is not the site's. Its `errors` are the console's."""
    context = browser.new_context(locale="en-GB", timezone_id="America/New_York")

    def open_page(url, width=1280):
        page = context.new_page()
        page.errors = errors = []
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(url)
        return page

    yield open_page
    context.close()
