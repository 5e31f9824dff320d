"""The reports in Chromium."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

import pws
from browser_support import LAPTOP, PHONE, overflow
from pws import studies
from pws.examples.orders import example_orders
from report_support import empty_shelves
from studies_support import steady

NAMES = [
    "<img src=x onerror=alert(1)> &",
    "</script><!--",
    "{{ 7*7 }}",
    "__proto__",
    "007",
    "é & 茶",
]
REGIONS = ["<b>a</b> &amp; %{y} $x$", "007", "<a href='x'>east</a>"]


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    names = [*NAMES, *(f"item {number}" for number in range(24))]
    network = pws.Network([1, 2, 0], regions=REGIONS, primaries=REGIONS[2:])
    scenario = steady(range(1, 31), 40, network, names=names, supplier=names, lead_days=[7, 8] * 15)
    dated = replace(scenario, demand=replace(scenario.demand, start_date="2027-01-04"))
    orders = example_orders(items=3, days=140)
    results = {
        "plan": pws.plan(dated),
        "simulation": pws.simulate(scenario, runs=1),
        "today": empty_shelves(dated),
        "backtest": pws.backtest(*orders, lead_days=7, cycle_days=7, refit_days=70),
        "study": studies.independent(steady(), runs=1),
    }
    for name, result in results.items():
        pws.write_report(result, folder / f"{name}.html")
    return {name: (folder / f"{name}.html").as_uri() for name in results}


def check_drawn(page):
    """Every chart is there, within the window and with nothing fetched, and no name is markup."""
    charts = page.locator("main figure").count()
    expect(page.locator("main .plot:has(.trace)")).to_have_count(charts)
    assert charts >= 2
    assert overflow(page) <= 0
    assert page.evaluate("performance.getEntriesByType('resource').length") == 0
    assert page.locator("img, b, svg a, tspan[style]").count() == 0


@pytest.mark.parametrize("name", ["simulation", "backtest", "study"])
def test_a_report_is_drawn_offline_on_a_phone(reports, open_page, name):
    check_drawn(open_page(reports[name], PHONE))


def test_the_item_table_sorts_searches_and_opens_an_item(reports, open_page):
    page = open_page(reports["plan"], LAPTOP)
    table = page.locator(".table:has(input)").last

    def column(number):
        return table.locator(f"tbody td:nth-child({number})").all_text_contents()

    def costs():
        return [float(cost.replace(",", "")) for cost in column(2)]

    assert costs() == sorted(costs(), reverse=True)
    assert len(first := column(1)) == 20
    table.get_by_role("link", name="Next").click()
    assert set(NAMES) <= {*first, *column(1)}
    table.locator("th", has_text="Yearly cost").click()
    expect(table.locator("[aria-sort=ascending]")).to_be_visible()
    assert costs() == sorted(costs())
    table.get_by_role("searchbox").fill("no such item")
    expect(table).to_contain_text("Nothing matches")
    table.get_by_role("searchbox").fill("<IMG")
    expect(table.locator("tbody td:first-child")).to_have_text(NAMES[:1])
    table.locator(".link").click()
    expect(page.locator("dialog h2")).to_have_text(NAMES[0])
    expect(page.locator("dialog .plot:has(.trace)")).to_have_count(4)
    assert set(REGIONS[:2]) <= set(page.locator("dialog .legendtext").all_text_contents())
    assert set(REGIONS) <= set(page.locator("main .legendtext").all_text_contents())
    check_drawn(page)


def test_each_purchase_has_its_reason_in_sight_on_a_phone(reports, open_page):
    page = open_page(reports["today"], PHONE)
    check_drawn(page)
    assert set(REGIONS[:2]) <= set(page.locator("main .xtick").all_text_contents())
    notes = page.locator("#section-0 td.note div").evaluate_all(
        "notes => notes.map((note) => [note.textContent, note.getBoundingClientRect().right])"
    )
    assert len(notes) == 20
    assert all(text.startswith("You have") and right <= PHONE for text, right in notes)
