"""Orders in several sources, and in the form in which a shop stores them."""

import zipfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from history_support import NETWORK, TERMS, date, draw_orders, rates, steady
from pws.ingest.arguments import Arguments
from pws.ingest.cleaning.records import read_records
from pws.ingest.orders.lines import OrderLines
from pws.ingest.orders.sources import REPEATED, read_export
from pws.io.parsing.reading import Reading

EXPORTS = Path(__file__).parents[2] / "exports"
TWO_REGIONS = {
    "network": {"primary": ["east"] * 2, "region": ["east", "west"], "transit_days": [0, 2]},
    "regions": {"destination": ["California", "US"], "region": ["west", "east"]},
}


def channel(days, units, first_order=0, item="mug"):
    days = list(days)
    orders = [f"#{first_order + day}" for day in days]
    return pl.DataFrame({"order": orders, "date": map(date, days), "item": item, "quantity": units})


def sales(orders, **options):
    records = read_records(Arguments(orders, **TERMS, **options), Reading())
    lines, names = records.lines, np.array(records.names)
    columns = (names[lines.item], lines.region, lines.day, lines.units, lines.kind)
    return records.start, records.days, [column.tolist() for column in columns]


def restored(frame):
    return OrderLines.from_stored(frame, "the history", Reading().log)


def test_the_parts_of_a_split_export_are_all_read(tmp_path):
    whole = pl.read_csv(EXPORTS / "shopify/orders.csv", infer_schema=False)
    recent = pl.col("Created at") >= "2026-12-20"
    paths = [tmp_path / "orders_export_1.csv", tmp_path / "orders_export_2.csv"]
    with zipfile.ZipFile(tmp_path / "orders.zip", "w") as packed:
        for path, rows in zip(paths, (recent, ~recent), strict=True):
            whole.filter(rows).write_csv(path)
            packed.write(path, path.name)
    expected = sales(whole, **TWO_REGIONS)
    for given_as in (paths, tmp_path / "orders.zip", [*paths, paths[0]], [whole, paths[1]]):
        assert sales(given_as, **TWO_REGIONS) == expected


@pytest.mark.parametrize(
    ("other", "daily"),
    [
        (channel(range(28), 3, 500), {"mug": 13}),
        (channel(range(28), 3).drop("order"), {"mug": 13}),
        (channel(range(28), 3, item="pen"), {"mug": 10, "pen": 3}),  # Both number from 0.
        (channel(range(10, 28), 10), {"mug": 10}),
    ],
)
def test_sources_add_up_unless_their_orders_match(other, daily):
    fitted = pws.fit([channel(range(28), 10), other], **TERMS)
    assert rates(fitted) == pytest.approx(daily, rel=0.02)
    assert sum(units for _, units in fitted.account.rows()[:-1]) == fitted.account.used


def test_the_source_that_reaches_the_later_date_has_the_last_word():
    newer = channel(range(10, 28), 10).with_columns(
        status=pl.when(order="#12").then(pl.lit("cancelled")),
        quantity=pl.when(order="#13").then(4).otherwise(10),
    )
    fitted = pws.fit([newer, channel(range(20), 10)], **TERMS)
    assert fitted.account.used == 26 * 10 + 4
    assert {part.reason: part.lines for part in fitted.dropped}[REPEATED] == 10


def test_a_bad_row_is_named_in_its_own_source():
    other = channel(range(28), [3] * 5 + [None] + [3] * 22, 500)
    with pytest.warns(pws.InputWarning, match="orders table 2, row 6, column quantity"):
        pws.fit([channel(range(28), 10), other], **TERMS)


@pytest.mark.parametrize(
    ("days", "message"), [(range(56), "the same lines"), (range(30), "export it again")]
)
def test_sources_that_look_copied_or_stale_are_queried(days, message):
    parts = [channel(range(56), 10), channel(days, 10 if len(days) == 56 else 3)]
    with pytest.warns(pws.InputWarning, match=message):
        sales([part.drop("order") for part in parts])


def test_a_part_may_need_another_to_show_how_dates_are_written():
    whole = channel(range(40), 10)
    written = whole.with_columns(pl.col("date").dt.strftime("%m/%d/%Y"))
    with pytest.warns(pws.InputWarning, match="month first"):
        assert sales([written[:5], written[5:]]) == sales(whole)


DRAWN = draw_orders(steady(4, 30)).with_row_index("order").with_columns(pl.col("order") // 3)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(2, 4), st.booleans())
def test_splitting_and_reordering_rows_changes_no_sale(seed, count, with_ids):
    orders = DRAWN if with_ids else DRAWN.drop("order")
    shuffled = orders.sample(fraction=1, shuffle=True, seed=seed)
    parts = [shuffled.gather_every(count, offset) for offset in range(count)]
    assert sales(parts, network=NETWORK) == sales(orders, network=NETWORK)


@pytest.mark.parametrize("shop", ["shopify", "amazon", "woocommerce", "odoo", "erpnext"])
def test_stored_lines_give_the_fit_of_their_export(shop, tmp_path):
    export = next((EXPORTS / shop).glob("orders.*"))
    lines = read_export(export, Reading()).stored()
    lines.reverse().write_parquet(tmp_path / "lines.parquet")
    assert "rivate" not in lines.write_csv()
    lines = restored(pl.read_parquet(tmp_path / "lines.parquet").cast({pl.Categorical: pl.String}))
    stored, read = (pws.fit(orders, **TWO_REGIONS, **TERMS) for orders in (lines, export))
    assert set(stored.dropped) == set(read.dropped)
    assert stored.account.layout == read.account.layout
    for name in ("mean", "region_share", "short_share", "vmr"):
        assert np.array_equal(*(getattr(f.scenario.demand, name) for f in (stored, read)))


def test_stored_totals_keep_their_weeks_and_need_no_options():
    weeks = (
        channel(range(6, 70, 7), 14).drop("order").rename({"date": "Week ending", "item": "Art"})
    )
    reading = Reading({"item": "Art"})
    expected = sales(weeks.rename({"Art": "item"}))
    assert sales(restored(read_export(weeks, reading).stored())) == expected
    assert expected[:2] == (date(0), 70)


@pytest.mark.parametrize("other_ids", [None, 500])
def test_a_source_that_repeats_most_days_of_another_is_held(other_ids):
    units = list(range(1, 29))
    other = channel(range(10, 28), [*units[10:27], 3], other_ids or 0)
    with pytest.warns(pws.InputWarning, match="on 17 days it has the same lines"):
        fit = pws.fit(
            [channel(range(28), units), other if other_ids else other.drop("order")], **TERMS
        )
    assert "the same lines" in fit.scenario.items.hold_reason[0]


def test_an_old_export_beside_a_newer_one_is_not_called_stale():
    assert not pws.fit([channel(range(30), 10), channel(range(10, 60), 10)], **TERMS).issues
