"""Which lines are demand, of which class, and which items get a plan."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from history_support import NETWORK, REGIONS, TERMS, date, draw_orders, steady, with_background
from pws.ingest.arguments import Arguments
from pws.ingest.cleaning import lines, records
from pws.ingest.orders import goods
from pws.io.parsing.reading import Reading


def read(orders, **options):
    return records.read_records(Arguments(orders, NETWORK, **TERMS, **options), Reading())


def known_sales(orders, item, before=70):
    found = read(orders)
    sales = found.lines.sales(before, np.array([found.names.index(item)]))
    return list(zip(sales.day.tolist(), sales.units.tolist(), strict=True))


def rows(found):
    return {row["item"]: row for row in pws.to_frame(found).iter_rows(named=True)}


@pytest.mark.parametrize(
    ("given_lines", "left"),
    [
        ([(3, 10), (5, 12), (6, -10)], [(5, 12)]),  # The same quantity comes before the latest.
        ([(3, 10), (5, 12), (6, -4)], [(3, 10), (5, 8)]),
        ([(3, 10, 5), (5, 10, 6), (6, -10, 5)], [(5, 10)]),  # Then the same price.
        ([(3, -10), (3, 10), (4, 1)], [(4, 1)]),  # A file may list the newest line first.
        ([(3, 10), (4, -10), (5, -10), (6, 10)], [(6, 10)]),  # Never twice, and never ahead.
        ([(3, 10), (31, -10), (40, 1)], [(40, 1)]),
        ([(3, 10), (32, -10)], [(3, 10)]),  # Too late: a return.
        ([(3, 10), (4, -11)], [(3, 10)]),
    ],
)
def test_cancellations_find_their_orders(given_lines, left):
    orders = with_background(*((day, "x", *rest) for day, *rest in given_lines))
    assert known_sales(orders, "x") == left


def test_a_cancellation_is_unknown_until_its_day_is_over():
    orders = with_background((20, "x", 10), (30, "x", -10))
    assert known_sales(orders, "x", before=30) == [(20, 10)]
    assert known_sales(orders, "x", before=31) == []


LINES = st.lists(
    st.tuples(st.integers(0, 69), st.sampled_from("xy"), st.integers(-5, 5), st.integers(0, 2)),
    max_size=30,
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(LINES)
def test_every_unit_is_counted_or_accounted_for(given_lines):
    orders = with_background(*given_lines)
    found = read(orders)
    sold = found.lines.sales(70, np.arange(len(found.names))).units.sum()
    lost = sum(part.units * (1 + (part.reason == lines.CANCELLED)) for part in found.dropped)
    assert sold + lost == orders["quantity"].abs().sum()


def test_dropped_lines_are_reported_by_reason():
    orders = with_background(
        *[(1, "POST", 1), (2, "Bank Charges", -1), (3, "x", 7, 0), (4, "x", 0), (5, "y", -3)],
        *[(6, "z", 9), (6, "z", -9), (7, "w", 2)],
    )
    found = pws.fit(orders, NETWORK, exclude=["w"], **TERMS)
    assert {part.reason: (part.lines, part.units) for part in found.dropped} == {
        lines.CANCELLED: (1, 9),
        lines.RETURNED: (1, 3),
        records.EXCLUDED: (1, 2),
        goods.FEES: (2, 2),
        goods.FREE: (1, 7),
        goods.EMPTY: (1, 0),
    }
    assert found.scenario.item_names == ("base",)
    assert {name for name, row in rows(found).items() if row["reason"]} == {
        *["POST", "Bank Charges", "w", "x", "y", "z"]
    }


@pytest.mark.parametrize(
    ("description", "fee"),
    [
        *[
            (text, True)
            for text in ("DOTCOM POSTAGE", "Carriage", "shipping fee", "Gift Voucher 5")
        ],
        *[(text, False) for text in ("BABY CARRIAGE", "coffee", "POST BOX", "postage stamp album")],
    ],
)
def test_fees_are_known_by_their_whole_description(description, fee):
    orders = with_background((1, "x", 1)).with_columns(
        description=pl.when(item="x").then(pl.lit(description))
    )
    assert ("x" not in pws.fit(orders, NETWORK, **TERMS).scenario.item_names) == fee
    listed = pws.fit(orders, NETWORK, items=pl.DataFrame({"item": ["x"]}), **TERMS)
    assert "x" in listed.scenario.item_names


def test_codes_that_differ_in_case_are_one_item_unless_both_are_listed():
    orders = with_background((1, "BASE", 70))
    with pytest.warns(pws.InputWarning, match="differ only in case"):
        found = pws.fit(orders, NETWORK, **TERMS)
    assert rows(found)["BASE"]["reason"] == "counted as base"
    assert rows(found)["base"]["units_per_year"] == pytest.approx(730)
    apart = pws.fit(orders, NETWORK, items=pl.DataFrame({"item": ["base", "BASE"]}), **TERMS)
    assert apart.scenario.item_count == 2


def test_a_promise_is_short_below_transit_plus_last_mile_from_the_items_primary():
    network = pl.concat(
        [NETWORK, NETWORK.with_columns(primary=pl.lit("far"), transit_days=pl.Series([2, 0, 3]))]
    )
    items = pl.DataFrame({"item": ["i000", "i001"], "primary": ["home", "far"]})
    orders = draw_orders(steady(2, 200, 40, 40)).drop("class").with_columns(promised_days=2)
    demand = pws.fit(orders, network, items=items, **TERMS).scenario.demand
    assert demand.short_share[:, 0] == pytest.approx(np.array([[0, 1, 0], [1, 0, 1]]), abs=0.01)


def test_shipping_modes_stand_for_classes():
    orders = draw_orders(steady(5, 100))
    plain = pws.fit(orders, NETWORK, **TERMS).short_share

    def renamed(short, long):
        modes = pl.col("class").replace({"short": short, "long": long})
        return orders.with_columns(modes).rename({"class": "Ship Mode"})

    assert np.array_equal(
        pws.fit(renamed("Next Day", "STANDARD"), NETWORK, **TERMS).short_share, plain
    )
    odd = renamed("Air", "Sea")
    assert np.array_equal(pws.fit(odd, NETWORK, short_modes=["air"], **TERMS).short_share, plain)
    with pytest.raises(pws.InputError, match=r"class of 'Air', 'Sea'.*short_modes="):
        pws.fit(odd, NETWORK, **TERMS)
    with pytest.raises(pws.InputError, match="no line has the mode 'Rail'"):
        pws.fit(odd, NETWORK, short_modes=["Rail"], **TERMS)


def test_segments_are_the_papers():
    special = with_background(
        *[(day, "four", 1) for day in (400, 500, 600, 700)],
        *[(day, "five", 1) for day in (10, 400, 450, 500, 600, 700)],
        *[(day, "textbook", 80) for day in (100, 450, 690)],
        *[(day, "star", 900) for day in range(730)],
        *[(day, "new", 3) for day in range(720, 730)],
        (100, "gone", 5),
        days=730,
    ).with_columns(pl.lit("short").alias("class"))
    orders = pl.concat([draw_orders(steady(60, 730, 1, 3)), special])
    found = pws.fit(orders, NETWORK, **TERMS)
    table = {name: (row["segment"], row["stocked_at"]) for name, row in rows(found).items()}
    assert [table[name] for name in ("four", "five", "textbook", "star", "new", "gone")] == [
        ("slow", "primary"),
        ("regular", "all"),
        ("bulk", "primary"),
        ("fast", "all"),
        ("regular", "all"),
        ("slow", "none"),
    ]
    assert rows(found)["gone"]["reason"] == "no sales in the last 365 days"
    targets = pws.to_frame(pws.target_changes(pws.plan(found.scenario, target_cap=0.99999)))
    most = dict(targets.group_by("item").agg(pl.col("target").max()).rows())
    assert most["four"] == most["textbook"] == 0 < most["five"]


def test_destinations_are_mapped_and_row_order_is_nothing():
    orders = draw_orders(steady(5, 100))
    towns = {"near": "Ayr", "far": "Wick"}
    regions = pl.DataFrame({"destination": towns.values(), "region": towns.keys()})
    shuffled = orders.sample(fraction=1, shuffle=True, seed=1)
    mapped = shuffled.with_columns(pl.col("region").replace(towns)).rename({"region": "Town"})
    found = pws.fit(mapped, NETWORK, regions=regions, columns={"region": "Town"}, **TERMS)
    plain = pws.fit(orders, NETWORK, **TERMS)
    assert found.scenario.network.regions == tuple(REGIONS)
    for name in ("mean", "region_share", "short_share", "vmr", "long_vmr"):
        assert np.array_equal(*(getattr(f.scenario.demand, name) for f in (found, plain)))


def test_demand_that_an_items_primary_cannot_serve_is_reported():
    other = NETWORK.tail(1).with_columns(primary=pl.lit("annex"))
    items = pl.DataFrame({"item": ["i000", "i001"], "primary": ["home", "annex"]})
    orders = draw_orders(steady(2, 100))
    found = pws.fit(orders, pl.concat([NETWORK, other]), items=items, **TERMS)
    away = orders.filter(pl.col("region") != "home", item="i001")
    assert [(part.reason, part.lines) for part in found.dropped] == [(records.UNSERVED, len(away))]
    assert found.scenario.demand.region_share[1].tolist() == [0, 0, 1]
    assert found.last_date == date(99)
