"""Other files of the kinds in tests/faults and tests/exports, under other headers and words."""

import datetime

import numpy as np
import polars as pl
import pytest

import pws
from history_support import TERMS
from pws.ingest.arguments import Arguments
from pws.ingest.cleaning.records import read_records
from pws.io.parsing.reading import Reading

DAYS = [datetime.date(2026, 5, 4) + datetime.timedelta(day) for day in range(56)]
NETWORK = pl.DataFrame({"primary": "east", "region": ["east", "west"], "transit_days": [0, 2]})
AMAZON = "amazon-order-id\tpurchase-date\tproduct-name\tsku\tquantity"


@pytest.fixture
def read(tmp_path):
    """Reads a file with these `rows` for each day `d`, whose number is `n`."""

    def records(header, rows, tail="", days=DAYS, **options):
        text = "".join(rows.format(d=day, n=n) + "\n" for n, day in enumerate(days))
        (tmp_path / "orders.csv").write_text(f"{header}\n{text}{tail}")
        arguments = Arguments(tmp_path / "orders.csv", short_share=0.2, **TERMS, **options)
        return read_records(arguments, Reading())

    return records


def daily(records):
    units = records.lines.totals(records.days).units / records.days
    return {name: sold for name, sold in zip(records.names, units.tolist(), strict=True) if sold}


@pytest.mark.parametrize(
    ("header", "sold", "other"),
    [
        *[(name, "shipped", "Canceled") for name in ("State", "Fulfillment Status", "Stage")],
        ("payment_status", "paid", "payment_failed"),
        ("type", "sale", "refund"),
        ("status", "Delivered", "CANCELLED_BY_CUSTOMER"),
        ("cancelled", "false", "TRUE"),
        ("is_cancelled", "0", "1"),
        ("Cancelled at", "", "2026-07-01"),
        ("order_status,financial_status", "open,paid", "open,voided"),
    ],
)
def test_a_status_is_found_under_any_likely_header(read, header, sold, other):
    records = read(f"date,item,quantity,{header}", f"{{d}},mug,2,{sold}\n{{d}},mug,5,{other}")
    assert daily(records) == {"mug": 2}
    assert [part.units for part in records.dropped] == [5 * 56]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("type", ("Kitchen", "Garden", "Test")),
        ("product_status", ("active", "draft", "deleted")),
        ("return_status", ("", "cancelled", "rejected")),
        ("Units", ("1", "1", "1")),
    ],
)
def test_a_column_that_only_looks_like_one_of_ours_changes_nothing(read, header, cells):
    records = read(f"date,item,quantity,{header}", "\n".join(f"{{d}},mug,1,{c}" for c in cells))
    assert daily(records) == {"mug": 3}
    assert any("Nothing is taken off" in note for note in records.notes) == ("return" in header)


@pytest.mark.parametrize("header", ["UoM", "Units", "Sales UOM", "unit name"])
def test_a_unit_is_found_under_any_likely_header(read, header):
    rows = "{d},egg,2,each\n{d},egg,1,dozen\n{d},egg,1,6-pack"
    assert daily(read(f"date,item,quantity,{header}", rows)) == {"egg": 20}


@pytest.mark.parametrize("header", ["state", "warehouse"])
def test_a_destination_is_found_under_any_likely_header(read, header):
    regions = pl.DataFrame({"state": ["NY", "CA"], "region": ["east", "west"]})
    rows = "{d},mug,1,N.Y.\n{d},mug,3,Califronia"
    lines = read(f"date,item,quantity,{header}", rows, network=NETWORK, regions=regions).lines
    assert np.bincount(lines.region, lines.units).tolist() == [56, 168]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Order Date,Product ID,Qty Ordered", "{d},mug,2\n{d},pen,3"),
        ("day,product,units", "{d},mug,2\n{d},pen,3"),
        ("Invoice,Date,SKU,Qty", "{n},{d},mug,2\n{n},,pen,3"),
        ("date,region,item,quantity", "{d},east,mug,2\n,,pen,3"),
        (
            "order,date,item,quantity,Stage",
            "{n},{d},mug,2,paid\n,,pen,3,\nx,{d},mug,1,void\n,,pen,1,",
        ),
        (",mug,pen", "{d},2,3"),
        ("Datum;mug;pen;cup", "{d:%d.%m.%Y};2,0;3;-"),
        ("Date,region,mug,pen,Total", "{d},east,2,1,3\n{d},west,,2,2"),
        (AMAZON, '{n}\t{d}T10:00:00Z\t"Best" mug\tmug\t2\n{n}\t{d}T10:00:00Z\t"Pen\tpen\t3'),
        (AMAZON, '{n}\t{d}T10:00:00Z\t"Mug\tmug\t2\n{n}\t{d}T10:00:00Z\tPen 6"\tpen\t3'),
        (AMAZON, '{n}\t{d}T10:00:00Z\t4" mug\tmug\t2\n{n}\t{d}T10:00:00Z\t6" pen\tpen\t3'),
        (AMAZON, '{n}\t{d}T10:00:00Z\t"Big\tmug"\tmug\t2\n{n}\t{d}T10:00:00Z\t"6"""\t"pen"\t3'),
        ("Order Reference,Order Date,Product,Quantity", "{n},{d},[mug] Mug,2\n{n},{d},[pen] Pen,3"),
        ("Order Date,Product Variant,Qty Ordered", "{d},[mug] Mug,2\n{d},[pen] Pen,3"),
    ],
)
def test_an_ordinary_file_needs_no_options(read, header, rows):
    assert daily(read(header, rows)) == {"mug": 2, "pen": 3}


@pytest.mark.parametrize(
    ("header", "rows", "days", "message"),
    [
        ("date,Artikel,Menge", "{d},1001,2\n{d},1002,3\n{d},1003,3", DAYS, "no column item"),
        ("Store,Ware,2026-05-04,2026-05-11,2026-05-18", "1,mug,2,3,4", DAYS[:1], "no column item"),
        ("date,item,quantity", "{d},mug,2", [*DAYS, *[""] * 30], "date is missing"),
    ],
)
def test_a_file_in_doubt_is_refused(read, header, rows, days, message):
    with pytest.raises(pws.InputError, match=message):
        read(header, rows, days=days)


def test_shopifys_mark_before_a_code_of_digits_is_no_part_of_it(tmp_path):
    lines = {"Created at": DAYS, "Lineitem sku": "'0042", "Lineitem quantity": 2}
    scenario = pws.fit(pl.DataFrame(lines), **TERMS).scenario
    assert scenario.item_names == ("0042",)
    stock = pws.read_stock(pl.DataFrame({"SKU": ["'0042"], "On hand": [9]}), scenario)
    assert stock.on_hand.sum() == 9


@pytest.mark.parametrize(("header", "first"), [("week", 0), ("Week ending", 6)])
def test_a_week_may_be_dated_by_either_end(read, header, first):
    records = read(f"{header},item,quantity", "{d},mug,14", days=DAYS[first::7])
    assert (records.start, records.days) == (DAYS[0], 56)
    assert records.lines.day.tolist() == list(range(0, 56, 7))


@pytest.mark.parametrize(
    ("later", "ahead"), [((6,), True), ((10, 14), True), ((3,), False), ((15, 16, 17), False)]
)
def test_a_small_shops_lines_are_ahead_after_a_silence_unless_it_has_reopened(read, later, ahead):
    tail = "".join(f"{DAYS[-1] + datetime.timedelta(days)},mug,2\n" for days in later)
    records = read("date,item,quantity", "{d},mug,2", tail)
    assert records.days == 56 + (0 if ahead else later[-1])


def test_exports_that_overlap_are_queried(read):
    again = "".join(f"{n},{day},mug,2\n" for n, day in enumerate(DAYS) if n >= 30)
    with pytest.warns(pws.InputWarning, match="26 days from 2026-06-03 to 2026-06-28"):
        read("order,date,item,quantity", "{n},{d},mug,2", again)
    assert read("order,date,item,quantity", "{n},{d},mug,2\nb{n},{d},mug,2").account.lines == 112


def test_a_bundle_is_one_in_any_case_and_is_named_if_no_order_has_it(read):
    bundles = {
        "bundle": ["Set", "SET", "sett"],
        "item": ["mug", "pen", "cup"],
        "quantity": [2, 3, 1],
    }
    records = read("date,item,quantity", "{d},set,1", bundles=bundles)
    assert daily(records) == {"mug": 2, "pen": 3}
    assert "No order is for the bundle 'sett'." in records.notes


def test_a_wide_table_may_have_a_column_of_remarks(read):
    with pytest.warns(pws.InputWarning, match="'Remarks' holds words"):
        assert daily(read("date,mug,pen,Remarks", "{d},2,3,rain")) == {"mug": 2, "pen": 3}


@pytest.mark.parametrize(
    ("header", "sold", "other"),
    [
        ("Is Drop Shipped", "false", "true"),
        ("Direct Delivery", "No", "Yes"),
        ("Ships From", "Warehouse", "Supplier"),
        ("Fulfillment Type", "Non-dropship", "Drop ship"),
        ("is_virtual", "0", "1"),
        ("Item Group", "Products", "Services"),
        ("Type", "Item", "G/L Account"),
        ("Reason", "Sale", "Purchase"),
        ("Direction", "Out", "In"),
        ("Event Type", "Shipments", "Receipts"),
        ("Cancel Reason", "n/a", "customer"),
        ("Current state", "Delivered", "Payment error"),
        ("Status", "Paid", "Unpaid - cancelled by buyer"),
    ],
)
def test_a_row_that_takes_nothing_from_the_shelf_is_no_sale(read, header, sold, other):
    records = read(f"date,item,quantity,{header}", f"{{d}},mug,2,{sold}\n{{d}},mug,5,{other}")
    assert daily(records) == {"mug": 2}


def test_a_unit_is_found_by_its_cells_but_not_among_a_products_sizes(read):
    rows = "{d},egg,2,each,kg\n{d},egg,1,dozen,g"
    assert daily(read("date,item,quantity,U/M,Weight in", rows)) == {"egg": 14}


def test_a_parent_may_be_named_by_its_code(read):
    rows = "{d},{n},kit,1,9,\n{d},{n},mug,1,0,kit\n{d},{n},pen,2,0,kit"
    assert daily(read("date,order,item,quantity,price,Bundle SKU", rows)) == {"mug": 1, "pen": 2}


def test_a_ledger_with_no_types_holds_its_items(read):
    records = read("date,item,quantity", "{d},mug,-4\n{d},mug,-5\n{d},mug,9\n{d},pen,1")
    mug, pen = records.item_table.frame["hold_reason"]
    assert "below zero" in mug
    assert pen is None


def test_a_wide_historys_totals_are_no_items(read):
    records = read("date,mug,pen,Total Units,Revenue GBP,Week No", "{d},2,1,3,9.5,7")
    assert daily(records) == {"mug": 2, "pen": 1}


def test_an_exported_items_table_says_what_is_not_bought_and_in_what_currency(read):
    items = {
        "SKU": ["mug", "desk", "pen"],
        "Cost (USD)": [4, 90, 1],
        "Drop ship": ["No", "Yes", "No"],
        "Status": ["Active", "Active", "Discontinued"],
    }
    records = read("date,item,quantity", "{d},mug,2\n{d},desk,1\n{d},pen,1", items=items)
    assert daily(records) == {"mug": 2, "pen": 1}
    _, mug, pen = records.item_table.frame.to_dicts()
    assert (mug["currency"], mug["hold_reason"]) == ("USD", None)
    assert "discontinued" in pen["hold_reason"]


def test_postage_is_held_though_the_stock_has_a_count_of_it(read):
    stock = {"item": ["mug", "DOT"], "on_hand": [5, 23]}
    rows = "{d},mug,Mug,2\n{d},DOT,DOTCOM POSTAGE,1"
    postage, mug = read(
        "date,item,description,quantity", rows, stock=stock
    ).item_table.frame.to_dicts()
    assert "postage" in postage["hold_reason"]
    assert mug["hold_reason"] is None
