"""Suppliers' workbooks and import files, read back without pws."""

import csv
import datetime
import re
import unicodedata
from dataclasses import replace

import numpy as np
import openpyxl
import pypdf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from cli_support import run_pws
from pws.documents.folder import file_stems, write_order, write_purchase_orders
from pws.documents.orders import ORDER_NUMBER, Buyer, order_lines, order_number, transfer_lines
from pws.io.outputs.folder import write_folder
from studies_support import steady

NAMES = ["007", "mug", "pen", "vase"]
AWKWARD = [
    *("A/S Nord", "..", "../up", "CON", "nul.txt", "Acme", "ACME", "acme.", "x" * 300, "x" * 301),
    *(
        "茶葉 有限公司",
        "किताब",
        "=1+1",
        "B&G &[Picture]",
        "<r>x</r>",
        "No supplier",
        "[a]:*?",
        "007",
    ),
]


def day(suppliers=("Acme", "Bolt", "Acme", ""), names=NAMES, on_hand=0, supply=None, **terms):
    terms = {"unit_cost": 1.005, "description": [f"A {name}" for name in names], **terms}
    scenario = steady([4] * len(names), 40, names=names, supplier=list(suppliers), **terms)
    scenario = replace(
        scenario, demand=replace(scenario.demand, start_date="2027-01-04"), suppliers=supply
    )
    stock = np.zeros((len(names), 4))
    stock[:, 0] = on_hand
    return pws.today(scenario, pws.Stock(stock), 0, placed_today=np.zeros(len(names)))


def write(folder, decisions, format="csv", units=None, **buyer):
    lines, transfers = order_lines(decisions.purchases, units), transfer_lines(decisions, units)
    buyer = Buyer(**buyer).addressed(decisions.purchases.scenario.network)
    with write_folder(folder, format) as output:
        write_purchase_orders(output, lines, transfers, buyer)
    return folder


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def order(sheet):
    """The facts above the table, its lines by item, and the total."""
    rows = list(sheet.values)
    head = next(number for number, row in enumerate(rows) if row[0] == "Item")
    end = next(number for number in range(head, len(rows)) if rows[number][0] is None)
    lines = {row[0]: dict(zip(rows[head], row, strict=True)) for row in rows[head + 1 : end]}
    return {row[0]: row[1] for row in rows[2 : head - 1]}, lines, rows[end][-1]


def sheet_of(path):
    return openpyxl.load_workbook(path).active


def test_with_no_address_a_shop_with_regions_names_its_primary(tmp_path):
    decisions = day()
    facts, _, _ = order(sheet_of(write(tmp_path, decisions) / "purchase-orders/acme.xlsx"))
    assert facts["Deliver to"] == decisions.purchases.scenario.network.primaries[0]


@pytest.mark.parametrize("few_lines", [0, 100], ids=["streamed", "in memory"])
def test_a_workbook_holds_one_suppliers_order_and_nothing_else(few_lines, tmp_path, monkeypatch):
    monkeypatch.setattr("pws.documents.workbook._FEW_LINES", few_lines)
    decisions = day(min_order=101)
    write(tmp_path, decisions, name="Tea & Co", address="1 High St\nLeeds", currency="GBP")
    summary = table(tmp_path / "purchase-orders.csv")
    assert [(r["supplier"], r["lines"], r["units"], r["value"]) for r in summary] == [
        ("Acme", "2", "202", "203.02"),
        ("Bolt", "1", "101", "101.51"),
        ("", "1", "101", "101.51"),
    ]
    sheet = sheet_of(tmp_path / "purchase-orders/acme.xlsx")
    facts, lines, total = order(sheet)
    assert facts == {
        "Order number": summary[0]["order"],
        "Order date": datetime.datetime(2027, 1, 4),
        "Supplier": "Acme",
        "From": "Tea & Co",
        "Deliver to": "1 High St\nLeeds",
        "Currency": "GBP",
    }
    assert list(lines) == ["007", "pen"]
    assert lines["007"] == {
        "Item": "007",
        "Description": "A 007",
        "Deliver by": datetime.datetime(2027, 1, 11),
        "Quantity": 101,
        "Unit cost (GBP)": 1.005,
        "Value (GBP)": 101.51,
    }
    assert total == 203.02
    assert not re.search("Bolt|level|Position", str(list(sheet.values)))
    assert sheet.print_title_rows
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert list(order(sheet_of(tmp_path / "purchase-orders/no-supplier.xlsx"))[1]) == ["vase"]


def test_a_doubtful_price_reaches_no_supplier_and_no_import(tmp_path):
    write(tmp_path, day(unit_cost=[2, 77.77, 77.77, 2], assumed_cost=77.77, min_order=100))
    _, lines, total = order(sheet_of(tmp_path / "purchase-orders/acme.xlsx"))
    assert (lines["pen"]["Unit cost"], lines["pen"]["Value"], total) == (None, None, 200)
    assert order(sheet_of(tmp_path / "purchase-orders/bolt.xlsx"))[2] is None
    assert ["77.77" in file.read_text() for file in tmp_path.glob("imports/*")] == [False] * 2
    assert [r["unpriced_lines"] for r in table(tmp_path / "purchase-orders.csv")] == list("110")


def test_names_stay_text(tmp_path):
    write(tmp_path / "out", day(AWKWARD, AWKWARD))
    summary = table(tmp_path / "out/purchase-orders.csv")
    files = {tmp_path / "out" / row["file"] for row in summary}
    assert files == set(tmp_path.rglob("purchase-orders/*"))
    seen = []
    for file in files:
        sheet = sheet_of(file)
        facts, lines, _ = order(sheet)
        assert list(lines) == [facts["Supplier"]]
        assert all(cell.data_type != "f" for row in sheet for cell in row)
        seen.append(facts["Supplier"])
    assert sorted(seen) == sorted(AWKWARD)
    assert (tmp_path / "out/purchase-orders/茶葉-有限公司.xlsx").exists()
    odoo = list(sheet_of(tmp_path / "out/imports/odoo-purchase-orders.xlsx").values)
    assert sorted(row[1] for row in odoo[1:]) == sorted(AWKWARD)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sets(st.text() | st.text("aAßsSıiIé\u0301e./ _-") | st.sampled_from(AWKWARD)))
def test_file_names_are_safe_and_distinct_on_any_disk(suppliers):
    stems = list(file_stems(suppliers).values())
    for fold in (str.upper, str.casefold):
        assert len({unicodedata.normalize("NFD", fold(s)) for s in stems}) == len(suppliers)
    for stem in stems:
        assert 0 < len(stem.encode()) < 100
        assert not re.search(r'[\x00-\x20./\\:*?"<>|]|^-|^(con|nul|com1)$', stem)


def test_the_same_day_gives_the_same_bytes(tmp_path):
    def written(name):
        folder = write(tmp_path / name, day())
        return {f.relative_to(folder): f.read_bytes() for f in folder.rglob("*") if f.is_file()}

    assert written("one") == written("two")


def test_a_rerun_keeps_numbers_and_removes_orders_that_no_longer_hold(tmp_path):
    def ids():
        rows = table(tmp_path / "imports/odoo-purchase-orders.csv")
        return {row["Order Lines/Product"]: row["Order Lines/External ID"] for row in rows}

    write(tmp_path, day())
    before, numbers = ids(), [row["order"] for row in table(tmp_path / "purchase-orders.csv")]
    write(tmp_path, day(on_hand=[500, 500, 0, 0]))
    assert ids() == {item: before[item] for item in ("pen", "vase")}
    assert [row["order"] for row in table(tmp_path / "purchase-orders.csv")] == numbers[::2]
    assert not (tmp_path / "purchase-orders/bolt.xlsx").exists()
    write(tmp_path, day(on_hand=500))
    assert not [*tmp_path.glob("purchase-orders/*"), *tmp_path.glob("imports/odoo*")]
    assert table(tmp_path / "purchase-orders.csv") == []


def test_odoo_has_the_vendor_on_an_orders_first_row(tmp_path):
    decisions = day()
    write(tmp_path, decisions, units=dict.fromkeys(NAMES, "Units"))
    rows = table(tmp_path / "imports/odoo-purchase-orders.csv")
    assert [row["Vendor"] for row in rows] == ["Acme", "", "Bolt", "No supplier"]
    assert [name for name, cell in rows[1].items() if cell and "/" not in name] == []
    ids = [cell for row in rows for name, cell in row.items() if "External ID" in name and cell]
    assert len(set(ids)) == 3 + 4
    assert all(re.fullmatch(r"\w+", cell) for cell in ids)
    assert {name: cell for name, cell in rows[0].items() if "ID" not in name} == {
        "Vendor": "Acme",
        "Vendor Reference": table(tmp_path / "purchase-orders.csv")[0]["order"],
        "Order Deadline": "2027-01-04 12:00:00",
        "Order Lines/Product": "007",
        "Order Lines/Quantity": str(decisions.purchases.quantity[0]),
        "Order Lines/Unit Price": "1.005",
        "Order Lines/Expected Arrival": "2027-01-11 12:00:00",
        "order_line/product_uom": "Units",
        "order_line/discount": "0",
        "origin": rows[0]["Vendor Reference"],
    }


def test_erpnext_requests_hold_every_purchase_and_transfer(tmp_path):
    decisions = day(on_hand=20)
    write(tmp_path, decisions, units={"pen": "Box"}, warehouses={"east": "Stores - T"})
    units, dates = {}, {}
    for row in table(tmp_path / "imports/erpnext-material-requests.csv"):
        own = [cell for name, cell in row.items() if not name.endswith("(Items)")]
        line = {name.removesuffix(" (Items)"): cell for name, cell in row.items()}
        if any(own):
            assert all(own)
            key = row["material_request_type"], line["Source Warehouse"], line["Target Warehouse"]
        assert key[1:] == (line["Source Warehouse"], line["Target Warehouse"])
        units[key] = units.get(key, 0) + int(line["Quantity"])
        dates[key[2]] = line["Required By"]
        assert line["UOM"] == line["Stock UOM"] == ("Box" if line["Item Code"] == "pen" else "Nos")
        assert line["UOM Conversion Factor"] == "1"
    sent = np.bincount(decisions.transfers.region, decisions.transfers.quantity)
    assert units == {
        ("Purchase", "", "Stores - T"): decisions.purchases.quantity.sum(),
        ("Material Transfer", "Stores - T", "west"): sent[0],
        ("Material Transfer", "Stores - T", "north"): sent[1],
    }
    assert dates == {"Stores - T": "2027-01-11", "west": "2027-01-05", "north": "2027-01-06"}


def test_each_place_of_delivery_has_its_own_sheet(tmp_path):
    network = pws.Network([[0, 1, 2], [1, 0, 2]], regions=list("abc"), primaries=["a", "b"])
    write(tmp_path, day(network=network, primary=[0, 0, 1, 1]), address={"b": "Dock 2"})
    orders = [order(s) for s in openpyxl.load_workbook(tmp_path / "purchase-orders/acme.xlsx")]
    assert [(facts["Deliver to"], list(lines)) for facts, lines, _ in orders] == [
        ("a", ["007"]),
        ("Dock 2", ["pen"]),
    ]
    assert len({facts["Order number"] for facts, _, _ in orders}) == 2


@pytest.mark.parametrize(("format", "imported"), [("parquet", "csv"), ("xlsx", "xlsx")])
def test_imports_are_in_a_format_that_an_erp_reads(format, imported, tmp_path):
    write(tmp_path, day(), format)
    assert (tmp_path / f"purchase-orders.{format}").exists()
    assert [file.suffix for file in tmp_path.glob("imports/*")] == [f".{imported}"] * 2


def test_pws_today_writes_them(tmp_path):
    run_pws("demo", "--out", tmp_path)
    options = ["--stock", tmp_path / "stock.csv", "--date", "2027-02-01", "--out", tmp_path / "out"]
    assert "purchase-orders/, imports/" in " ".join(
        run_pws("today", tmp_path, *options).out.split()
    )
    bought = {row["item"]: int(row["quantity"]) for row in table(tmp_path / "out/purchases.csv")}
    orders = [order(sheet_of(file))[1] for file in tmp_path.glob("out/purchase-orders/*.xlsx")]
    assert {item: line["Quantity"] for lines in orders for item, line in lines.items()} == bought
    assert bought


def test_odoo_is_told_a_unit_on_every_line(tmp_path):
    write(tmp_path, day(unit=["", "kg", "", ""]))
    rows = table(tmp_path / "imports/odoo-purchase-orders.csv")
    units = {row["Order Lines/Product"]: row["order_line/product_uom"] for row in rows}
    assert units == {"007": "Units", "mug": "kg", "pen": "Units", "vase": "Units"}


def test_an_order_is_in_its_suppliers_currency_and_codes(tmp_path):
    supply = pws.Suppliers("Acme", currency="USD", exchange_rate=0.8)
    decisions = day(supply=supply, unit_cost=2, min_order=100, supplier_sku=["A-7", "", "", ""])
    write(tmp_path, decisions, currency="GBP")
    facts, lines, total = order(sheet_of(tmp_path / "purchase-orders/acme.xlsx"))
    assert (facts["Currency"], total) == ("USD", 400)
    assert (lines["007"]["Supplier's code"], lines["007"]["Unit cost (USD)"]) == ("A-7", 2)
    assert order(sheet_of(tmp_path / "purchase-orders/bolt.xlsx"))[0]["Currency"] == "GBP"
    summary = table(tmp_path / "purchase-orders.csv")
    money = [(float(row["value"]), row["currency"], float(row["shop_value"])) for row in summary]
    assert money == [(400, "USD", 320), (200, "", 200), (200, "", 200)]
    foreign = table(tmp_path / "imports/odoo-purchase-orders-usd.csv")
    assert [(row["Currency"], row["Vendor"]) for row in foreign] == [("USD", "Acme"), ("", "")]
    assert "Acme" not in (tmp_path / "imports/odoo-purchase-orders.csv").read_text()
    requests = table(tmp_path / "imports/erpnext-material-requests.csv")
    assert [float(row["Rate (Items)"]) for row in requests] == [1.6, 1.6, 2, 2]


def test_a_held_line_is_in_no_order_and_no_import(tmp_path):
    decisions = day().with_issues(
        [pws.Issue("doubt", "Its unit is not known.", "hold", item="pen")]
    )
    write(tmp_path, decisions)
    assert list(order(sheet_of(tmp_path / "purchase-orders/acme.xlsx"))[1]) == ["007"]
    assert [",pen," in file.read_text() for file in tmp_path.glob("imports/*")] == [False] * 2


def test_a_second_order_of_a_day_has_a_number_of_its_own():
    first = order_lines(day().purchases).row(0, named=True)
    key = first["order_date"], first["supplier"], first["primary"]
    numbers = [order_number("PO", *key, serial=serial) for serial in range(3)]
    assert numbers[0] == first["order"]
    assert len({number for number in numbers if ORDER_NUMBER.fullmatch(number)}) == 3


def test_a_pdf_shows_every_line_and_takes_no_name_for_markup(tmp_path):
    names = [f"#{n} *mug* $x$ <{n}>" for n in range(90)]
    lines = order_lines(day(["Müller & Søn #panic()"] * 90, names, min_order=1001).purchases)
    write_order(tmp_path / "order.pdf", lines, Buyer("Tea & Co", "1 High St\nLeeds", "GBP"))
    pages = [page.extract_text() for page in pypdf.PdfReader(tmp_path / "order.pdf").pages]
    assert len(pages) > 1
    assert all("Unit cost" in page and lines["order"][0] in page for page in pages)
    assert "Müller & Søn #panic()" in pages[0]
    assert all(
        f"{name} A {name} 2027-01-11 1,001 1.005 1,006.01" in "".join(pages) for name in names
    )
    assert "90,540.90" in pages[-1]


def test_many_lines_are_written_by_several_processes_to_the_same_bytes(tmp_path, monkeypatch):
    alone = write(tmp_path / "alone", day())
    monkeypatch.setattr("pws.documents.folder._MANY_LINES", 1)
    shared = write(tmp_path / "shared", day())
    books = [file.relative_to(alone) for file in alone.glob("purchase-orders/*.xlsx")]
    assert len(books) == 3
    assert all((alone / book).read_bytes() == (shared / book).read_bytes() for book in books)
