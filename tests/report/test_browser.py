"""The reports in headless Chromium, which is started once for them all."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlencode

import pytest

import pws
from pws import studies
from pws.examples.orders import example_orders
from report_support import empty_shelves
from studies_support import steady

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

NAMES = ["<img src=x onerror=alert(1)>", "</script><!--", "{{ 7*7 }}", "__proto__", "007", "é & 茶"]
REGIONS = ["<b>a</b> &amp; %{y} $x$", "007", "<a href='x'>east</a>"]
DESKTOP, PHONE = 1280, 360
WIDTHS = {"plan": DESKTOP, "simulation": PHONE, "today": PHONE, "backtest": PHONE, "study": PHONE}


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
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
    probe = Path(shutil.copy(Path(__file__).with_name("probe.html"), folder))
    flags = [
        "--headless",
        "--no-sandbox",  # Chromium has no sandbox for root, which is the user in a container.
        "--disable-gpu",
        "--disable-dev-shm-usage",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--allow-file-access-from-files",
        "--enable-logging=stderr",
        "--virtual-time-budget=2000",
        f"--user-data-dir={folder / 'profile'}",
        "--dump-dom",
    ]
    run = subprocess.run(
        [CHROMIUM, *flags, f"{probe.as_uri()}?{urlencode(WIDTHS)}"],
        env={**os.environ, "LD_PRELOAD": ""},  # Chromium hangs under the sanitizers' runtime.
        capture_output=True,
        encoding="utf-8",
        timeout=300,
        check=True,
    )
    console = re.findall(r':CONSOLE\S*\] "(.*)', run.stderr)
    seen = re.search(r'<pre id="seen">(.+?)</pre>', run.stdout, re.DOTALL)
    assert seen, console
    return {"console": console, **json.loads(html.unescape(seen[1]))}


def test_the_console_has_only_the_probes_own_line(browser):
    assert [line.split('"')[0] for line in browser["console"]] == ["probe finished"]


@pytest.mark.parametrize("page", WIDTHS)
def test_every_chart_is_drawn_offline_within_the_window(browser, page):
    seen = browser[page]
    assert seen["drawn"] == seen["charts"] >= 2
    assert (seen["overflow"], seen["fetched"], seen["markup"]) == (0, 0, 0)


@pytest.mark.parametrize("page", ["plan", "simulation"])
def test_the_item_table_sorts_searches_and_opens_an_item(browser, page):
    seen = browser[page]
    costs, rising = ([float(c.replace(",", "")) for c in seen[k]] for k in ("costs", "costsRising"))
    assert len(costs) == 20
    assert costs == sorted(costs, reverse=True)
    assert rising == sorted(rising)
    assert len(seen["names"]) == 30
    assert seen["unmatched"] == []
    assert seen["found"] == seen["heading"] == NAMES[:1]
    assert (seen["itemCharts"], seen["dialogOverflow"]) == (4, 0)


def test_names_stay_text(browser):
    assert set(NAMES) <= set(browser["plan"]["names"])
    assert set(REGIONS) <= set(browser["plan"]["labels"])
    assert set(REGIONS[:2]) <= set(browser["plan"]["itemLegend"])
    assert set(REGIONS[:2]) <= set(browser["today"]["labels"])


def test_each_purchase_has_its_reason_in_sight_on_a_phone(browser):
    notes = browser["today"]["notes"]
    assert len(notes) == 20
    assert all(text.startswith("Position") and right <= PHONE for text, right in notes)
