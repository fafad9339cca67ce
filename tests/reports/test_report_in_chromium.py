"""A report opened from a file, in a real browser."""

from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = Path("/usr/bin/chromium")
PHONE = {"width": 390, "height": 800}


@pytest.fixture
def tab():
    if not CHROMIUM.exists():
        pytest.skip("Chromium is not installed.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        yield browser.new_page(viewport=PHONE, color_scheme="dark", timezone_id="Asia/Tokyo")
        browser.close()


def test_it_draws_and_responds_with_no_errors_and_no_network(tab, report, make_case):
    result, page = report("plan", make_case(days=8))
    errors, requests = [], []
    tab.on("console", lambda message: message.type == "error" and errors.append(message.text))
    tab.on("pageerror", lambda error: errors.append(error.message))
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(page.path.as_uri())

    for chart in ("months", "peaks", "grid", "devices", "prices", "flows"):
        tab.locator(f"#chart-{chart} .trace path").first.wait_for(state="attached")
    assert tab.inner_text("h1") == "<i>Mill & yard"
    assert tab.text_content("#chart-prices .ytitle") == "<b>€/kWh"
    assert tab.evaluate("document.documentElement.scrollWidth") == PHONE["width"]

    assert tab.input_value("#period input") == "2026-05-31"  # the day of the peak
    tab.get_by_role("button", name="Later").click()
    hours = tab.evaluate("document.getElementById('chart-grid').data[0].x")
    assert (hours[0], len(hours)) == ("2026-06-01T00:00:00.000", 25)

    rows = tab.locator("#stays tbody tr")
    assert rows.count() == 25
    tab.click("#stays [name=next]")
    assert rows.count() == 25
    tab.click("#stays [name=all]")
    assert rows.count() == result["cars"]
    tab.fill("#stays input", "BAY 05-31")
    assert rows.count() == 1
    assert "</script><img src=x>" in rows.inner_text()

    assert errors == []
    assert requests == [page.path.as_uri()]
