"""The day's report: what to buy and move, what needs a look, and what changed."""

import datetime
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import pws
from pws.documents.orders import Buyer
from pws.model.issues import Issue
from pws.report.changes import since_section, snapshot
from pws.report.pages.decisions import Morning, write_day_report
from report_support import read_report
from studies_support import steady

FRIDAY = datetime.date(2027, 1, 1)


def decide(rates, on_hand, day=0, **terms):
    """`rates` is by name."""
    scenario = steady(list(rates.values()), 60, names=list(rates), **terms)
    scenario = replace(scenario, demand=replace(scenario.demand, start_date="2027-01-04"))
    stock = np.zeros((len(rates), 1 + len(scenario.network.regions)))
    stock[:, 0] = on_hand
    return pws.today(scenario, pws.Stock(stock), day, placed_today=np.zeros(len(rates)))


def changes(earlier, now):
    """Each table's rows, by the start of its title."""
    tables = since_section(FRIDAY, earlier, snapshot(now)).tables
    return {table.title.partition(":")[0]: table.rows for table in tables}


@pytest.fixture
def report(tmp_path):
    def report(decisions, plan=None, **morning):
        write_day_report(decisions, tmp_path / "r.html", plan=plan, morning=Morning(**morning))
        return read_report(tmp_path / "r.html")

    return report


def test_it_opens_with_what_to_do_and_ends_with_what_was_read(report):
    terms = {"supplier": ["A", "B", "A"], "unit_cost": [1234.56, 2, 3], "min_order": 101}
    decisions = decide({"mug": 4, "pen": 4, "jug": 4}, 10, **terms)
    page = report(
        decisions,
        pws.plan(decisions.purchases.scenario),
        buyer=Buyer(currency="EUR"),
        notices=["The stock export is <3> days old."],
        last_run=(FRIDAY, snapshot(decisions)),
        accounts={"Stock": [("on hand", 1234567), ("in returns", 2.5)]},
        assumptions=["Orders are weekly."],
    )
    titles = list(page.sections)
    assert titles[:4] == ["To buy", "To transfer", "Needs a look", "Since the last run"]
    assert titles[-2:] == ["What was read", "What was assumed"]
    values = {name: row["Value (EUR)"] for name, row in page.table("To buy").items()}
    assert values == {"A": 124993.56, "B": 202}
    assert "worth 125,195.56 EUR" in page.text
    lines = page.table("To buy", 1)
    assert list(lines) == ["mug", "jug", "pen"]
    assert lines["mug"]["Reason"] == decisions.purchases.reason[0]
    leaving = decisions.transfers.quantity[decisions.transfers.region != 2].sum()
    assert sum(row["Units"] for row in page.table("To transfer").values()) == leaving
    assert page.number("To transfer") == leaving > 0
    assert "<li>The stock export is <3> days old.</li>" in page.text
    assert page.sections["What was read"]["tables"][0]["rows"] == [
        ["on hand", 1234567],
        ["in returns", 2.5],
    ]
    assert "Nothing has moved by 10% or more since 2027-01-01" in page.text


def test_a_day_with_no_purchase_names_the_next_order_day(report):
    page = report(decide({"mug": 4, "pen": 4}, 0, day=2, cycle_days=[7, 14]))
    assert "The next order day is Monday 2027-01-11, for 1 item." in page.sections["To buy"]["text"]


def test_one_warehouse_has_no_transfers(report):
    network = pws.Network([0], regions=["shop"], primaries=["shop"])
    page = report(decide({"mug": 4}, 10, network=network, share=[1]))
    assert "To transfer" not in {*page.sections, *page.answers}


def test_an_item_outside_the_plan_is_named(report):
    remark = Issue("unknown_item", "In stock, never sold.", "exception", item="vase", units=7)
    row = report(decide({"mug": 4}, 70).with_issues([remark])).table("Needs a look")["vase"]
    assert (row["Units"], row["Note"]) == (7, "In stock, never sold.")


def test_many_exceptions_of_one_kind_hide_no_other(report):
    many = [Issue("not_on_order", "", "exception", item=f"cup {n}", urgent=True) for n in range(30)]
    rows = report(decide({"mug": 4}, 0).with_issues(many)).table("Needs a look")
    assert list(rows)[:5] == ["cup 0", "cup 1", "cup 2", "mug", "cup 3"]


def test_a_line_that_will_not_sell_says_so(report):
    lines = report(decide({"mug": 1, "pen": 40}, -9, min_order=2000)).table("To buy", 1)
    assert {name for name, row in lines.items() if "cannot sell" in row["Reason"]} == {"mug"}


def test_a_later_notice_stands_above_the_purchases_too(report):
    text = report(decide({"mug": 4}, 0), notices=["One line is odd.", "All is bought twice."]).text
    assert text.index("All is bought twice.") < text.index("<h2>To buy")


def test_stock_that_is_in_doubt_has_not_moved():
    now = decide({"mug": 4}, 0).with_issues([Issue("unread", "", "exception", item="mug")])
    assert "Position" not in changes(snapshot(decide({"mug": 4}, 70)), now)


def test_changes_since_a_stored_snapshot(report, tmp_path):
    earlier = decide({"mug": 4, "pen": 4, "jug": 4, "old": 4}, [0, 70, 70, 70])
    snapshot(earlier).write_parquet(tmp_path / "snapshot.parquet")
    stored = pl.read_parquet(tmp_path / "snapshot.parquet")
    rates = {"new": 4, "jug": 4.1, "pen": 8, "mug": 5}
    now = decide(rates, [70, 72, 0, 90], unit_cost=[1, 1, 1, 10])
    now = now.with_issues([Issue("unknown_item", "", "exception", item="vase", units=1)])
    found = changes(stored, now)
    assert found["Forecast"] == [["mug", 112, 140, 28], ["pen", 112, 224, 112]]
    assert found["Position"] == [["mug", 0, 90, 90], ["pen", 70, 0, -70]]
    assert found["Level"][1][:3] == ["pen", earlier.order_up_to[1], now.order_up_to[2]]
    assert (found["Newly planned"], found["No longer planned"]) == ([["new"]], [["old"]])
    assert found["New"] == [["pen", "likely to run out"], ["vase", "in stock with no plan"]]
    assert found["Cleared"] == [["mug", "likely to run out"]]
    page = report(now, last_run=(FRIDAY, stored))
    assert page.table("Since the last run", 2)["pen"]["Change"] == -70
    assert len(page.sections["Since the last run"]["tables"]) == 7


def test_new_exceptions_come_worst_first():
    rates = {"slow": 4, "fast": 40}
    found = changes(snapshot(decide(rates, [70, 700])), decide(rates, 0))
    assert [item for item, _ in found["New"]] == ["fast", "slow"]


def test_a_snapshot_of_a_later_format_is_not_guessed_at(report):
    decisions = decide({"mug": 4}, 0)
    page = report(decisions, last_run=(FRIDAY, snapshot(decisions).with_columns(format=2)))
    assert "cannot be compared with 2027-01-01" in page.sections["Since the last run"]["text"]


def test_long_texts_leave_the_file_small(report, tmp_path):
    long = ["x" * 10_000] * 1000
    report(decide({"mug": 4}, 0, description="y" * 200), notices=long, assumptions=long)
    assert (tmp_path / "r.html").stat().st_size < 6 * 2**20
