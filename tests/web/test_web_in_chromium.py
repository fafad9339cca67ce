import re

from playwright.sync_api import expect

from support.probe import Probe
from support.processes import Process, eventually, wattward
from web.served import MARKUP, SITE, TOKEN, at


def fits_its_width(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def tab_order(page, count):
    """What the keyboard reaches, where each shows that it has the focus."""
    for _ in range(count):
        page.keyboard.press("Tab")
        focused = page.locator(":focus")
        expect(focused).to_have_css("outline-style", "solid")
        yield focused.evaluate("node => node.id || node.textContent")


def test_the_demo_is_shown_live_and_follows_a_driver(visit, tmp_path):
    command = wattward("demo", "--speed", 480, "--http", "127.0.0.1:0")
    with Process(command, tmp_path / "demo.log", TMPDIR=str(tmp_path)) as demo:
        pattern = r"mqtt://[\d.]+:(\d+).*Dashboard: (\S+)\nDriver of (\w+): (\S+)\n"
        port, url, charger, link = eventually(
            lambda: re.search(pattern, demo.output, re.S)
        ).groups()
        board, phone = visit(url), visit(link, width=360)
        expect(board.locator("#rows tr")).to_have_count(15)
        expect(board.locator("#clock")).not_to_have_text(board.inner_text("#clock"))
        expect(board.locator("#flows")).to_contain_text(re.compile(r"Solar\d+\.\d\skW"))
        expect(board.locator("#chart .line.grid")).to_have_attribute("d", re.compile(r"^M\d"))
        expect(board.locator("#saving")).to_contain_text("€")
        expect(phone.locator("#headline")).to_contain_text("Ready by")
        expect(phone.locator("#cost")).to_contain_text("€")

        def late_kw(plan):
            steps = zip(plan["times"], plan["power_kw"].get(charger, ()), strict=False)
            return sum(kw for start, kw in steps if at(start) >= at("2025-05-13T23:00"))

        with Probe(int(port), "demo", listen=["plan"]) as probe:
            probe.expect("plan", lambda plan: late_kw(plan) > 1)
            since = probe.mark()
            phone.get_by_label("I leave at").fill("2025-05-13T23:00")
            phone.get_by_role("button", name="Save", exact=True).click()
            expect(phone.locator("#stay .said")).to_have_text("Saved.")
            changed = probe.expect("plan", lambda plan: late_kw(plan) < 0.01, since)
        assert sum(changed["power_kw"][charger]) > 1
        expect(board.locator("#rows tr", has_text=charger)).to_contain_text("leaves 23:00")
        assert fits_its_width(phone)
        assert board.errors == phone.errors == []
        demo.stop()
    expect(board.locator("#stale")).to_contain_text("What you see is stale")
    expect(phone.locator("#stale")).to_contain_text("does not answer")


def test_a_thousand_chargers_are_searched_paged_and_reached_by_keyboard(serve, visit):
    chargers = [{"id": f"bay{number:03}", "max_kw": 11} for number in range(999)]
    served = serve(site=SITE.changed(chargers=[*chargers, {"id": MARKUP, "max_kw": 11}]))
    served.arrive(MARKUP, driver="<script>alert(2)</script>")
    served.cycle(reasons=[MARKUP], silent=["bay777"])
    page = visit(served.url, width=360)
    rows = page.locator("#rows tr")
    expect(rows).to_have_count(25)
    expect(rows.nth(0)).to_contain_text("bay777 fault")
    expect(rows.nth(1)).to_contain_text(f"{MARKUP} waiting<script>alert(2)</script>")
    expect(page.locator("#degraded")).to_contain_text(MARKUP)
    assert page.locator("main img, main script").count() == 0
    assert fits_its_width(page)
    assert list(tab_order(page, 4)) == ["state", "Dashboard", "Drivers\u2019 links", "chart"]
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#chart .cursor")).to_have_count(1)
    assert list(tab_order(page, 3)) == ["search", "previous", "next"]
    page.keyboard.press("Enter")
    expect(page.locator("#count")).to_have_text("26\u201350 of 1,000")
    served.monotonic_s += 6
    expect(page.locator("#stale")).to_contain_text("Control cycles have stopped")
    expect(page.locator("#next")).to_be_focused()
    page.fill("#search", "bay12")
    expect(rows).to_have_count(10)
    assert page.errors == []


def test_an_operator_logs_in_and_hands_out_a_link_that_works_until_revoked(serve, visit):
    served = serve(token=TOKEN)
    served.arrive("left", {"energy_kwh": 9}, soc_pct=50, capacity_kwh=60)
    served.cycle()
    desk = visit(f"{served.url}/links")
    desk.get_by_label("token").fill("wrong")
    desk.keyboard.press("Enter")
    expect(desk.locator("#said")).to_contain_text("not this daemon")
    desk.get_by_label("token").fill(TOKEN)
    desk.keyboard.press("Enter")
    desk.get_by_label("Create link: left").click()
    expect(desk.get_by_label("Open: left")).to_be_focused()
    desk.get_by_alt_text("QR code for left").evaluate("image => image.decode()")

    phone = visit(desk.get_by_label("Open: left").get_attribute("href"), width=360)
    phone.get_by_role("button", name="Charge now").click()
    stay, routine = phone.locator("#stay"), phone.locator("#routine")
    stay.get_by_role("combobox").select_option("to a level")
    stay.get_by_label("Percent").fill("85")
    stay.get_by_label("V2G").check()
    stay.get_by_role("button").click()
    expect(stay.get_by_role("status")).to_have_text("Saved.")
    wishes = served.wishes("left")
    assert (wishes.mode, wishes.target_soc_pct, wishes.min_soc_pct) == ("now", 85, 40)
    phone.get_by_text("Weekly routine").click()
    routine.get_by_label("Monday").fill("07:15")
    routine.get_by_text("all weekdays").click()
    routine.get_by_label("kWh").fill("15")
    phone.keyboard.press("Enter")
    expect(routine.get_by_role("status")).to_have_text("Saved.")
    phone.reload()
    expect(routine.get_by_label("Friday")).to_have_value("07:15")
    assert phone.errors == []

    desk.on("dialog", lambda dialog: dialog.accept())
    desk.get_by_label("Revoke: left").click()
    expect(phone.locator("#stale")).to_contain_text("not valid")
    expect(phone.locator("#own")).to_be_hidden()
    desk.get_by_text("Log out").click()
    expect(desk.get_by_role("heading", name="Log in to Wattward")).to_be_visible()
