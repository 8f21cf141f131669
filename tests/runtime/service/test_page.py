"""The planner's page in headless Chromium."""

import csv
import re
import shutil

import pytest

from tests.desks import VANS, orders
from tests.geocoding import geocoder
from tests.serving import service, wait_for_admitted

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH"),
]

MARKUP = "<img src=x onerror=document.title=1>"
ODD_TABLE = f"""id,zork,blip,qux
{MARKUP},52.51,13.41,3
b,52.49,13.42,3
heavy,52.49,13.38,99
"""
DROP_FILE_SCRIPT = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""
MAX_TABS = 200


@pytest.fixture
def page():
    """A page that may raise no error, and ask no server but those on loopback."""
    expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as automation:
        browser = automation.chromium.launch(executable_path=CHROMIUM)
        context = browser.new_context(viewport={"width": 1400, "height": 900})
        script_errors, requested_urls = [], []
        context.on("weberror", lambda error: script_errors.append(error.error))
        context.on("request", lambda request: requested_urls.append(request.url))
        page = context.new_page()
        page.requested_urls = requested_urls
        yield page
        browser.close()
    assert not script_errors
    assert all(url.startswith("http://127.0.0.1:") for url in requested_urls)


def visit(page, client):
    page.goto(str(client.base_url))
    expect(page.locator("#example option").nth(1)).to_be_attached()


def wait_for_step(page, label):
    expect(page.locator("#undo")).to_have_text(re.compile(f"Undo: {label}"))
    expect(page.locator("dialog[open]")).to_have_count(0)


def tab_to(page, selector):
    """Reach a control by the keyboard alone."""
    target = page.locator(selector).first
    expect(target).to_be_visible()
    for _ in range(MAX_TABS):
        if target.evaluate("node => node === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"the keyboard does not reach {selector}")


def press(page, selector):
    tab_to(page, selector)
    page.keyboard.press("Enter")


def type_into(page, values):
    for name, text in values.items():
        tab_to(page, f"dialog[open] [name='{name}']")
        page.keyboard.type(text)


def type_fleet(page, depot):
    type_into(page, {f"{name} 0": text for name, text in VANS.items()} | {"depot": depot})
    page.keyboard.press("Enter")
    wait_for_step(page, "Change the fleet")


def test_a_whole_day_by_keyboard_with_a_crash_in_it(page, tmp_path):
    store = "--store", tmp_path / "desk.sqlite", "--workers", 1
    with service(*store) as client:
        visit(page, client)
        page.evaluate(DROP_FILE_SCRIPT, ["monday.csv", orders()])
        press(page, "#columns-dialog .primary")
        type_fleet(page, "52.5, 13.4")
        press(page, "#open-options")
        type_into(page, {"seconds": "0.1", "margin": "10"})
        page.keyboard.press("Enter")
        wait_for_step(page, "Change the options")
        press(page, "#plan")
        wait_for_step(page, "Plan")

        for lane in page.locator("button.lane").all():
            press(page, f"[name='{lane.get_attribute('name')}']")
        press(page, "[name='stop A2']")
        type_into(page, {"vehicle": "Van 3"})
        press(page, "#task-dialog .primary")
        wait_for_step(page, "Move stop A2")
        expect(page.locator("#lanes li", has_text="Van 3")).to_contain_text("A2 Shop 2")
        press(page, "[name='stop A2']")
        press(page, "#task-pin")
        wait_for_step(page, "Pin stop A2")

        press(page, "#open-order")
        new_order = {"place": "A4", "id": "rush", "amount": "5", "phone": "+49 777", "now": "10:00"}
        type_into(page, new_order)
        page.keyboard.press("Enter")
        expect(page.locator("#lists")).to_contain_text("rush goes to")
        press(page, "#open-report")
        type_into(page, {"id": "Van 3", "value": "30"})
        page.keyboard.press("Enter")
        wait_for_step(page, "Mark Van 3 as late")
        shown = page.locator("#totals").inner_text()
        client.process.kill()

    with service(*store) as client:
        visit(page, client)
        press(page, "#open-kept")
        press(page, "#kept button")
        expect(page.locator("#totals")).to_have_text(shown, use_inner_text=True)
        wait_for_step(page, "Mark Van 3 as late")
        with page.context.expect_page() as opened:
            press(page, "#sheets")
        sheets = opened.value
        expect(sheets.locator("section", has_text="Van 3")).to_contain_text("2 Mill Road")
        expect(sheets.locator("a[href='tel:+49777']")).to_be_visible()
        expect(sheets.locator("a[href*='destination=']").first).to_be_visible()
        sheets.set_viewport_size({"width": 375, "height": 700})
        assert sheets.evaluate("document.documentElement.scrollWidth") <= 375

        page.evaluate(DROP_FILE_SCRIPT, ["tuesday.csv", orders(5, first=30)])
        press(page, "#drop-dialog .primary")
        expect(page.locator("#size")).to_contain_text("5 stops, 3 vehicles")


def test_odd_columns_a_dragged_stop_and_a_second_tab(page, client):
    wait_for_admitted(client, 0)
    visit(page, client)
    page.evaluate(DROP_FILE_SCRIPT, ["odd.csv", ODD_TABLE])
    for title, field in {"zork": "lat", "blip": "lon", "qux": "demand"}.items():
        with page.expect_response("**/columns"):
            page.select_option(f"[name='0 {title}']", field)
    page.click("#columns-dialog .primary")
    type_fleet(page, "52.5, 13.4")
    page.click("#plan")
    expect(page.locator("#lists .trouble")).to_contain_text("heavy")

    other_tab = page.context.new_page()
    other_tab.goto(page.url)
    wait_for_step(other_tab, "Plan")
    other_tab.evaluate("addEventListener('focus', (e) => e.stopImmediatePropagation(), true)")
    page.click("button.lane")
    page.locator("tr", has_text=MARKUP).drag_to(page.locator(".idle").first)
    expect(page.locator("#totals")).to_contain_text("2 of 3")
    other_tab.click("#undo")
    expect(other_tab.locator("#error")).to_contain_text("another tab")
    wait_for_step(other_tab, "Move stop")

    with page.expect_download() as download:
        page.click("[data-file='plan.csv']")
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert {row["id"] for row in rows if row["kind"] == "stop" and row["vehicle"]} == {MARKUP, "b"}
    assert page.title() == "odd \u00b7 PARCO planner" and not page.locator("img[src=x]").count()
    assert "<img" not in client.get(page.get_attribute("#sheets", "href")).text

    page.click("#tiles summary")
    page.fill("#tiles-url", f"{client.base_url}/openstreetmap/{{z}}/{{x}}/{{y}}")
    assert not any("/openstreetmap/" in url for url in page.requested_urls)
    with page.expect_request("**/openstreetmap/**"):
        page.check("#tiles-on")
    expect(page.locator("a[href$='openstreetmap.org/copyright']")).to_be_visible()


def test_the_pin_of_a_doubtful_address_is_dragged(page):
    table = "name,address,city\nAda,2 Mill Road,Leeds\nBo,3 High Street,Leeds"
    with geocoder() as server, service("--geocoder", server.url, "--workers", 1) as client:
        visit(page, client)
        page.evaluate(DROP_FILE_SCRIPT, ["day.csv", table])
        page.click("#columns-dialog .primary")
        type_fleet(page, "1 Yard Lane, Leeds")
        expect(page.locator("#lists .doubt")).to_contain_text("Bo")
        page.locator("#map .pin").drag_to(page.locator("#map"), steps=5)
        wait_for_step(page, "Move stop Bo on the map")
        expect(page.locator("#lists .doubt")).to_have_count(0)


def test_an_example_shop_on_a_phone_is_watched_and_stopped(page, client):
    wait_for_admitted(client, 0)
    page.set_viewport_size({"width": 375, "height": 700})
    visit(page, client)
    page.select_option("#example", "ffsp-paint-orders.json")
    expect(page.locator("#size")).to_contain_text("jobs")
    page.click("#open-options")
    page.fill("[name=seconds]", "900")
    page.click("#options-dialog .primary")
    wait_for_step(page, "Change the options")
    page.click("#plan")
    expect(page.locator(".track .operation").first).to_be_visible()
    page.reload()
    page.click("#stop")
    expect(page.locator("[data-file='result.json']")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
