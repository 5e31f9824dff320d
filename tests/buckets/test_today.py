"""However a catalogue is cut into buckets, the day's decisions are one machine's."""

import datetime
import warnings
from pathlib import Path

import polars as pl
import pytest

import pws
from buckets_support import FAULTS, Runs, assert_same, good_tables, some_stock, with_bad_items
from pws.distributed.today import decide_in_buckets
from pws.io.parsing.reading import Reading
from pws.policy.daily.from_tables import decide_day

GOOD, MIXED = with_bad_items(good_tables(24))
STOCK = some_stock(GOOD["items"]["item"], GOOD["network"])
PRIMARY = GOOD["network"]["primary"][0]
DAY = datetime.date(2027, 1, 4)
EXPORTS = Path(__file__).parents[1] / "exports"
ITEM = pl.col("item")


def in_buckets(tables, stock, buckets=6, purchases=None, day=DAY, **options):
    given = tables | {name: Runs.of(tables[name], 20_000) for name in ("items", "forecast")}
    bought = None if purchases is None else Runs.of(purchases, 50)
    return decide_in_buckets(
        Runs.of(stock, 50), bought, day, min_buckets=buckets, **given | options
    )


def on_one_machine(tables, stock, day=DAY, columns=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pws.InputWarning)
        scenario = pws.read_scenario(tables)
        return decide_day(scenario, stock, Reading(columns), day=day, **options).decisions


def compare(tables, stock, buckets=6, **options):
    found, expected = (
        in_buckets(tables, stock, buckets, **options),
        on_one_machine(tables, stock, **options),
    )
    for name, rows in expected.tables().items():
        wanted = pws.to_frame(rows)
        if name == "exceptions":
            wanted = wanted.with_columns(pl.col("note").str.replace(r", row \d+", ""))
        assert_same(getattr(found, name), wanted)
    assert len(expected.purchases)
    return found


def changed(item, column, value):
    own = (item == ITEM) & (pl.col("warehouse") == PRIMARY)
    return pl.when(own).then(pl.lit(value)).otherwise(column).alias(column)


@pytest.mark.parametrize("buckets", [1, 6])
def test_the_tables_are_one_machines(buckets):
    found = compare(GOOD, STOCK, buckets, allocation="myopic")
    assert found.date == DAY
    assert len(found.transfers)
    assert found.express is found.returns is found.cross_shipments is None


def test_missed_days_open_purchases_places_and_express():
    stock = STOCK.with_columns(pl.col("warehouse").replace(PRIMARY, "Shed"), owed=5)
    purchases = pl.DataFrame({"item": ["3", "4"], "quantity": [7, 9], "due_date": [DAY, None]})
    found = compare(
        GOOD | {"network": GOOD["network"].with_columns(express_cost=0.01)},
        stock,
        day=DAY + datetime.timedelta(3),
        last_run="2027-01-03",
        purchases=purchases,
        places=pl.DataFrame({"location": ["Shed"], "warehouse": [PRIMARY]}),
    )
    assert len(found.express)


def test_returns_and_cross_shipments():
    network = GOOD["network"].with_columns(return_cost=0.01, cross_ship_cost=0.01)
    far, near = (pl.col("warehouse") == name for name in network["region"][-2:])
    stock = STOCK.with_columns(on_hand=(far & (ITEM != "1")) * 5000, owed=near * 5)
    found = compare(GOOD | {"network": network}, stock)
    assert len(found.returns)
    assert len(found.cross_shipments)


def test_overdue_purchases():
    due = [DAY - datetime.timedelta(days) for days in (3, 40, 400)]
    purchases = pl.DataFrame({"item": ["3", "4", "5"], "quantity": 900, "due_date": due})
    found = compare(GOOD, STOCK, purchases=purchases)
    assert found.exceptions["kind"].str.contains("overdue").any()


def test_a_suppliers_currency_may_come_from_its_items():
    items = GOOD["items"].with_columns(supplier=pl.lit("Kiln"), currency=pl.lit("JPY"))
    suppliers = pl.DataFrame({"supplier": ["Kiln"], "exchange_rate": [0.01]})
    compare(GOOD | {"items": items, "suppliers": suppliers}, STOCK, 3)


def test_one_items_decimal_comma_settles_the_numbers_of_every_bucket():
    shown = pl.when(ITEM == "0").then(pl.lit("10,5")).otherwise(pl.lit("1.400"))
    found = compare(GOOD | {"forecast": GOOD["forecast"].with_columns(demand=shown)}, STOCK, 4)
    assert found.purchases["quantity"].max() > 1400


def test_units_and_held_lines_are_one_machines():
    reason = pl.when(ITEM.cast(int) % 2 == 0).then(pl.lit("Ask first."))
    items = GOOD["items"].with_columns(unit=pl.lit("Each"), hold_reason=reason)
    stock = STOCK.with_columns(pl.col("on_hand") / 2, unit=pl.lit("Pairs"))
    held = compare(GOOD | {"items": items}, stock).held
    assert set(held["reason"].to_list()) == {"Ask first."}
    assert set(held["unit"].to_list()) == {"Each"}


def test_a_suppliers_minimum_counts_all_its_items():
    items = GOOD["items"].with_columns(supplier=pl.format("S{}", ITEM.cast(int) % 3))
    alone = pws.to_frame(on_one_machine(GOOD | {"items": items}, STOCK).purchases)
    value = dict(alone.group_by("supplier").agg(pl.col("value").sum()).rows())
    minimum = [1.02 * value["S0"], 500 * value["S1"], 0]
    suppliers = pl.DataFrame({"supplier": ["S0", "S1", "S2"], "min_order_value": minimum})
    found = compare(GOOD | {"items": items, "suppliers": suppliers}, STOCK)
    assert "up to its minimum" in str(found.purchases["reason"].to_list())


def test_stock_finds_its_item_under_any_spelling_and_strangers_are_listed():
    names = {"1": "Mug", "2": "007", "3": "Cup"}
    tables = GOOD | {n: GOOD[n].with_columns(ITEM.replace(names)) for n in ("items", "forecast")}
    strangers = some_stock([f"stranger {k}" for k in range(30)], GOOD["network"])
    stock = STOCK.filter(ITEM != "7").with_columns(
        ITEM.replace({"1": "MUG", "2": "7", "3": "[Cup] Tall"})
    )
    found = compare(tables, pl.concat([stock, strangers]), 40, missing="empty")
    assert found.exceptions["kind"].to_list().count("unknown_item") == 30


@pytest.mark.parametrize("missing", ["empty", "skip"])
def test_buckets_without_any_stock(missing):
    found = compare(GOOD, STOCK.filter(ITEM.cast(int) < 8), 16, missing=missing)
    assert any("has no row for" in warning.message for warning in found.issues)


def test_a_doubt_that_fills_its_bucket_holds_back_only_its_item():
    stock = STOCK.cast({"on_hand": str}).with_columns(changed("5", "on_hand", "lots"))
    found = compare(GOOD, stock, 60)
    assert any("Nothing is decided for '5'" in warning.message for warning in found.issues)


@pytest.mark.parametrize(
    "columns",
    [
        # Only one item shows that `available` is no flag.
        [pl.lit(1).alias("available"), changed("5", "available", 2)],
        [pl.lit("yes").alias("inbound")],
        [pl.lit("1.200").alias("inbound"), changed("5", "inbound", "2.5")],
        [pl.lit(9).alias("inbound"), pl.lit("02/01/2027").alias("inbound_due"),
         changed("5", "inbound_due", "01/20/2027")],
        [pl.lit("02/01/2027").alias("expiry_date"), changed("5", "expiry_date", "20/01/2028")],
    ],
)  # fmt: skip
def test_what_one_bucket_shows_of_a_column_holds_in_all(columns):
    stock = STOCK
    for column in columns:
        stock = stock.with_columns(column)
    compare(GOOD, stock, 3)


def test_bad_items_are_exceptions_and_warnings_are_data():
    stock = pl.concat([STOCK, some_stock(["free", "slow"], GOOD["network"])])
    tables = MIXED | {"items": MIXED["items"].with_columns(notes=1.5)}
    found = in_buckets(tables, stock)
    assert_same(found.purchases, on_one_machine(GOOD, STOCK).purchases)
    exceptions = found.exceptions
    held_back = dict(exceptions.filter(kind="unread").select("item", "note").rows())
    assert held_back.keys() == FAULTS.keys() - {None}
    assert all(FAULTS[item] in note for item, note in held_back.items())
    assert "unknown_item" not in exceptions["kind"]
    for text in ("1 row with no item", "the numbers in 'notes' are not used", "for an evening"):
        assert any(text in warning.message for warning in found.issues), text


@pytest.mark.parametrize(
    ("stock", "options", "message"),
    [
        (STOCK.filter(ITEM != "5"), {}, "has no row for 1 item: '5'"),
        (STOCK.with_columns(item="x" + ITEM), {"missing": "empty"}, "are in the items table"),
        (STOCK.with_columns(warehouse=pl.lit("Moon")), {}, "'Moon' is not in the network"),
        (pl.read_csv(EXPORTS / "woocommerce" / "stock.csv"), {}, "Fill in the codes"),
        (STOCK.clear(), {}, "has no rows"),
        (STOCK.drop("item"), {}, "there is no column item"),
        (STOCK.drop("on_hand"), {}, "there is no column on_hand"),
        (STOCK, {"columns": {"owed": "Comitted"}}, "matches no table"),
        (STOCK, {"day": "2020-01-01"}, "outside the forecast"),
        (STOCK, {"allocation": "best"}, "allocation"),
        (STOCK, {"budget": 5}, "budget ties"),
        (STOCK, {"placed_today": [0]}, "give placed_today as a column"),
        (
            STOCK,
            {"purchases": pl.DataFrame({"order": ["A", None], "item": ["1", "2"], "quantity": 3})},
            "Fill in each row's order",
        ),
    ],
)
def test_faults_of_the_whole_are_raised_on_the_driver(stock, options, message):
    with pytest.raises(pws.InputError, match=message) as raised:
        in_buckets(GOOD, stock, 3, **options)
    assert ", row" not in str(raised.value)
