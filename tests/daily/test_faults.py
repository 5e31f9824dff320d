"""Mornings that go wrong easily, each from its files to the tables that `pws today` writes."""

from pathlib import Path

import polars as pl
import pytest

from cli_support import run_pws

FAULTS = Path(__file__).parents[1] / "faults"


@pytest.fixture
def morning(tmp_path):
    """Gives the units bought, the exceptions by kind, and all that was printed."""

    def run(name, *options, date="2027-01-04", stock="stock.csv", scenario=None):
        folder, out = FAULTS / name, tmp_path / "out"
        outcome = run_pws(
            *("today", scenario or folder / "scenario", "--stock", folder / stock),
            *("--date", date, "--out", out, *options),
        )
        assert outcome.status == 0, outcome.err
        bought = pl.read_csv(out / "purchases.csv", schema_overrides={"quantity": pl.Int64})
        exceptions = {row["kind"]: row for row in pl.read_csv(out / "exceptions.csv").to_dicts()}
        return bought["quantity"].sum(), exceptions, " ".join((outcome.out + outcome.err).split())

    return run


def test_shopifys_incoming_and_committed_count(morning):
    assert morning("shopify-stock")[0] == 0


def test_bins_add_up(morning):
    assert morning("bins")[0] == 172


def test_a_far_sales_order_waits_for_a_later_order_day(morning):
    bought, exceptions, _ = morning("far-sales-order")
    assert bought == 172
    assert exceptions["run_out"] == morning("bins")[1]["run_out"]


def test_an_overdue_purchase_of_three_months_is_bought_again(morning):
    bought, exceptions, _ = morning("overdue-purchase")
    row = exceptions["overdue"]
    assert (bought, row["units"], row["date"]) == (172, 0, "2026-10-01")
    assert "200 on order" in row["note"]
    assert "count as 0" in row["note"]


def test_stock_with_no_plan_is_listed_and_stops_nothing(morning):
    bought, exceptions, _ = morning("stock-for-unplanned-item")
    assert (bought, exceptions["unknown_item"]["item"]) == (172, "old-vase")


def test_a_day_with_no_purchase_says_why_and_names_the_next_order_day(morning):
    bought, _, said = morning("missed-order-day", date="2027-01-05")
    assert bought == 0
    assert "today is no order day" in said
    assert "Next order day 2027-01-11" in said


def test_a_missed_order_day_is_caught_up(morning):
    def bought(last_run):
        return morning("missed-order-day", "--last-run", last_run, date="2027-01-05")[0]

    # 20 days' demand of 200 and about the usual safety stock of 12, less 150 on hand.
    assert 60 <= bought("2027-01-03") <= 64
    assert bought("2027-01-04") == 0


def test_a_minimum_order_that_cannot_sell_is_flagged(morning):
    bought, exceptions, _ = morning("end-of-life-minimum", date="2027-01-25", stock="late.csv")
    assert (bought, exceptions["unsellable"]["units"]) == (200, 199)


def test_order_days_stay_put_from_one_fit_to_the_next(morning, tmp_path):
    folder, buys = FAULTS / "refit-moves-order-days", {}
    for day in ("04", "11", "12", "13"):
        fitted = run_pws(
            *("fit", folder / f"orders-{day}.csv", "--network", folder / "network.csv"),
            *("--lead-days", 14, "--cycle-days", 7, "--short-share", 0.2),
            *("--first-order", "2027-01-04", "--out", tmp_path / day),
        )
        assert fitted.status == 0, fitted.err
        buys[day] = morning(folder.name, date=f"2027-01-{day}", scenario=tmp_path / day)[0] > 0
    assert buys == {"04": True, "11": True, "12": False, "13": False}
