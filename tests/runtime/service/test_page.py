"""The planner's page in headless Chromium."""

import csv
import shutil

import pytest

from tests.serving import wait_for_admitted

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH"),
]

MARKUP = "<img src=x onerror=document.title=1>"
TABLE = f"""id,lat,lon,zork
depot,52.50,13.40,0
{MARKUP},52.51,13.41,3
b,52.49,13.42,3
heavy,52.49,13.38,9
"""
DROP_FILE_SCRIPT = """text => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], "monday.csv"));
  document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


@pytest.fixture
def page(client):
    """The open page. It may raise no error, and ask no server but the service."""
    wait_for_admitted(client, 0)
    expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as automation:
        browser = automation.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page()
        script_errors = []
        requested_urls = []
        page.on("pageerror", lambda error: script_errors.append(error))
        page.on("request", lambda request: requested_urls.append(request.url))
        page.goto(str(client.base_url))
        expect(page.locator("#example option").nth(1)).to_be_attached()
        page.requested_urls = requested_urls
        yield page
        browser.close()
    assert not script_errors
    assert all(url.startswith(str(client.base_url)) for url in requested_urls)


def fill_options(page, **values):
    """Type into the form, and wait whenever that makes the page read the files again."""
    for name, value in values.items():
        page.fill(f"[name={name}]", str(value))
        if name != "time_limit":
            with page.expect_response("**/read?*"):
                page.locator(f"[name={name}]").blur()


def test_from_a_dropped_table_to_the_download(page, client):
    page.evaluate(DROP_FILE_SCRIPT, TABLE)
    expect(page.locator("#error")).to_contain_text("vehicles")
    fill_options(page, vehicles=2, speed=30, capacity=4, time_limit=0.2)
    with page.expect_response("**/read?*"):
        page.select_option("[data-title=zork]", "demand")
    with page.expect_response("**/read?*"):
        page.select_option("[name=objective]", "cost")
    expect(page.locator("#error")).to_be_hidden()
    page.click("#plan")
    expect(page.locator("#troubles")).to_contain_text("heavy")
    with page.expect_download() as download:
        page.click("[data-file='plan.csv']")
    assert download.value.suggested_filename == "monday.plan.csv"
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert {row["id"] for row in rows if row["kind"] == "stop" and row["vehicle"]} == {MARKUP, "b"}

    page.locator("#lanes button").first.click()
    expect(page.locator("#lanes table")).to_contain_text("stop")
    page.locator(".number").first.hover()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    expect(page.locator("#sheets")).to_contain_text(MARKUP)
    assert page.locator("#sheets section").count() == page.locator("#lanes li").count()
    assert page.title() == "PARCO planner" and not page.locator("img[src=x]").count()

    page.emulate_media(media="screen")
    page.click("#tiles summary")
    page.fill(
        "#tiles-url",
        str(client.base_url.join("/tile/{z}/{x}/{y}")).replace("%7B", "{").replace("%7D", "}"),
    )
    assert not any("/tile/" in url for url in page.requested_urls)
    with page.expect_request("**/tile/**"):
        page.check("#tiles-on")


def test_an_example_shop_on_a_phone_is_watched_and_stopped(page):
    page.set_viewport_size({"width": 375, "height": 700})
    page.select_option("#example", "ffsp-paint-orders.json")
    expect(page.locator("#size")).to_contain_text("jobs")
    fill_options(page, time_limit=900)
    page.click("#plan")
    expect(page.locator(".track .operation").first).to_be_visible()
    page.click("#stop")
    expect(page.locator("[data-file='result.json']")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
