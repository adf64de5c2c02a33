import csv
import shutil
from dataclasses import replace

import pytest

from jaxsched import replan
from jaxsched.check.reference import decode
from jaxsched.model.instance import Instance, Job, Operation
from jaxsched.report import save_page
from tests.check.test_real_shops import ROWS, SHOP
from tests.report import variant_shop
from tests.results import ODD_NAMES, oddly_named, result_of, sample

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect


@pytest.fixture(scope="module")
def browser():
    found = [shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome")]
    if not any(found):
        pytest.skip("there is no Chromium")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=next(filter(None, found)))


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's page, and fails the test on any script error or further request."""
    page, errors, requests = browser.new_page(), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(result):
        save_page(result, tmp_path / "page.html")
        page.goto((tmp_path / "page.html").as_uri())
        expect(page.locator("#chosen")).to_contain_text("Solution")
        return page

    yield open_page
    page.close()
    assert errors == []
    assert requests == [(tmp_path / "page.html").as_uri()]


def test_clicking_a_point_shows_its_schedule(show):
    page = show(sample())
    expect(page.locator("#chosen")).to_contain_text("Solution 1: makespan 9.5")
    counts = {".point": 4, ".task": 5, ".task.critical": 2, "rect.setup": 2, "rect.transport": 1}
    assert {selector: page.locator(selector).count() for selector in counts} == counts
    page.locator(".point").nth(1).click()
    expect(page.locator("#chosen")).to_contain_text("Solution 2: makespan 10,")
    expect(page.locator("rect.setup")).to_have_count(0)
    page.keyboard.press("ArrowRight")
    expect(page.locator("#chosen")).to_contain_text("Solution 3")
    page.get_by_role("columnheader", name="total_setup").click()
    page.locator("tbody tr").first.click()
    expect(page.locator("#chosen")).to_contain_text("Solution 2")


def test_hovering_and_the_controls(show):
    page = show(sample())
    page.locator(".task.critical").last.hover()
    for detail in (
        "Axle, operation 2",
        "on Mill",
        "6.5 to 9.5 (3)",
        "transport of 1.5",
        "due at 9",
    ):
        expect(page.locator("#tip")).to_contain_text(detail)
    page.locator(".point").nth(1).hover()
    expect(page.locator("#tip")).to_contain_text("total_tardiness 6")
    page.select_option("#view", "job")
    expect(page.locator("#names text")).to_have_text(["Axle", "Bolt"])
    page.uncheck("#critical")
    expect(page.locator(".task.critical")).to_have_count(0)
    width = float(page.get_attribute("#gantt", "width"))
    page.fill("#zoom", "1")
    assert float(page.get_attribute("#gantt", "width")) == 2 * width


def test_names_stay_text(show):
    page = show(oddly_named())
    page.locator(".task").first.hover()
    expect(page.locator("#tip")).to_contain_text(ODD_NAMES[0])
    expect(page.locator("h1")).to_have_text(ODD_NAMES[0] + ODD_NAMES[2])
    assert page.locator("#names text").all_text_contents() == list(ODD_NAMES)
    assert page.locator("#markup").count() == 0


def test_one_objective_and_large_times(show):
    instance = Instance(["M"], [Job("a", [Operation({"M": 1_000_000_001})] * 3)])
    page = show(result_of(instance, decode(instance, [0, 0, 0])))
    page.locator(".task").last.hover()
    expect(page.locator("#tip")).to_contain_text("2000000002 to 3000000003 (1000000001)")


def test_the_calendar_the_plan_and_dates(show):
    today = replan(replace(SHOP, start="2027-01-04 06:00", time_unit="hours"), ROWS, 6)
    page = show(result_of(today, ROWS))
    counts = {"closed": 3, "pause": 2, "frozen": 1, "now": 1, "deadline": 1}
    assert {kind: page.locator(f"rect.{kind}").count() for kind in counts} == counts
    page.locator("rect.pause").first.hover()
    expect(page.locator("#tip")).to_contain_text("Mon 4 Jan 12:00 to Mon 4 Jan 22:00 (4 hours)")


def test_resources_vehicles_factories_and_prices(show):
    page = show(result_of(variant_shop.SHOP, variant_shop.ROWS, ("empty_travel", "energy_cost")))
    expect(page.locator("#chosen")).to_contain_text("empty_travel (hours) 4, energy_cost 23")
    assert page.locator("#names text").all_text_contents()[:10] == variant_shop.LANES
    task, hold = (page.locator(kind).last.bounding_box() for kind in (".task", "rect.hold"))
    assert hold["y"] - task["y"] == pytest.approx(3 * 36, abs=1)  # from the press to the jig
    page.locator("rect.empty").first.hover()
    expect(page.locator("#tip")).to_contain_text("from press to saw 4 to 7 (3 hours)")
    expect(page.locator("#legend")).to_contain_text("empty trip")
    panel = page.locator(".price-panel")
    panel.hover(position={"x": panel.bounding_box()["width"] * 5 / 12, "y": 20})
    expect(page.locator("#tip")).to_contain_text("price 1 4 to 6")
    page.fill("#search", "bolt")
    counts = {"hold": 2, "trip": 1, "empty": 1}
    assert {kind: page.locator(f"g:not(.faded) > .{kind}").count() for kind in counts} == counts
    page.select_option("#view", "job")
    expect(page.locator("rect.transport")).to_have_count(3)


def test_a_flow_shops_factories_and_blocking(show):
    page = show(result_of(*variant_shop.two_lines("blocking")))
    expect(page.locator("header p")).to_contain_text("2 factories, blocking")
    expect(page.locator("#names .heading")).to_have_text(["factory 1", "factory 2"])
    page.locator("rect.blocked").hover()
    expect(page.locator("#tip")).to_contain_text("Blocked for 3 a, operation 1 waits on saw in fac")
    first, last = (page.locator(".task").nth(n).bounding_box() for n in (0, -1))
    assert last["y"] - first["y"] == pytest.approx(4 * 36, abs=1)
    page.select_option("#view", "job")
    page.locator(".task").last.hover()
    expect(page.locator("#tip")).to_contain_text("on mill in factory 2 at speed ×2")
    plan = csv.DictReader(page.evaluate("schedule.plan").splitlines())
    assert {row["job"]: row["factory"] for row in plan} == {"a": "1", "b": "1", "c": "1", "d": "2"}


def test_the_export_keeps_resources_and_trips(show):
    page = show(result_of(variant_shop.SHOP, variant_shop.ROWS))
    _, bolt, _ = csv.DictReader(page.evaluate("schedule.plan").splitlines())
    assert [bolt[key] for key in ("vehicle", "trip start", "trip end")] == ["1", "2", "4"]
    assert any("crew" in cell and "jig" in cell for cell in bolt.values())
