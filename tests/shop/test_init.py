"""From a shop's exports to its folder, and on to the first purchase orders."""

import re
import tomllib
import zipfile

import openpyxl
import pytest

from cli_support import run_pws
from shop_support import EXPORTS, Shop, contents, day, read_rows, ready_shop, write_rows

SYSTEMS = {
    "shopify": "Shopify",
    "amazon": "Amazon",
    "woocommerce": "WooCommerce",
    "odoo": "Odoo",
    "erpnext": "ERPNext",
}


def sample(root, system):
    shop = Shop(root)
    (shop.orders,), (shop.stock,) = (EXPORTS.glob(f"{system}/{n}.*") for n in ("orders", "stock"))
    return shop, shop.init("--stock", shop.stock)


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_typed_lead_time_is_all_that_an_export_needs(tmp_path, system):
    shop, done = sample(tmp_path, system)
    assert done.status == 0, done.err
    assert done.out.count(f"recognised as {SYSTEMS[system]}") == 2
    refused = shop.run()
    assert refused.status == 2
    assert "the setting lead_days (" in refused.err
    assert "pws.toml, line" in refused.err

    shop.set("buying", lead_days=14)
    bought = shop.bought()
    assert bought["MUG-01"] > 0
    cells = [
        row
        for path in (shop.results() / "purchase-orders").iterdir()
        for row in openpyxl.load_workbook(path).active.iter_rows(values_only=True)
    ]
    for item, units in bought.items():
        assert any(item in row and units in row for row in cells)

    # The samples' customers are all called Private, and live in Private Lane.
    for path, data in contents(shop.folder).items():
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(shop.folder / path) as book:
                data = b"".join(map(book.read, book.namelist()))
        assert not re.search(rb"Private (Buyer|Lane)|private10|Privateville", data), path


def test_a_selling_price_is_not_taken_for_a_cost(tmp_path):
    shop, done = sample(tmp_path, "shopify")
    mug = next(row for row in read_rows(shop.folder / "items.csv") if row["item"] == "MUG-01")
    assert (mug["unit_cost"], mug["lead_days"], mug["supplier"]) == ("", "", "Clay Works")
    assert "selling price" in done.out


def test_an_export_of_products_gives_the_costs(tmp_path):
    shop, products = Shop(tmp_path), tmp_path / "products.csv"
    shop.export(0)
    header = "Handle,Vendor,Variant SKU,Variant Inventory Qty,Variant Price,Cost per item"
    write_rows(products, header, [("mug", "Clay Works", "MUG", 999, 12, 4.5)])
    assert shop.init("--stock", shop.stock, "--products", products, "--lead-days", 14).status == 0
    write_rows(products, header, [("mug", "Kiln", "MUG", 999, 12, 5)])
    bought, (mug, _) = shop.bought(), read_rows(shop.results() / "purchases.csv")
    assert (mug["supplier"], float(mug["value"])) == ("Kiln", 5 * bought["mug"])
    products.unlink()
    bought = shop.bought()
    mug, pen = read_rows(shop.results() / "purchases.csv")
    assert (mug["supplier"], mug["position"]) == ("Clay Works", "20")
    assert (float(mug["value"]), pen["value"]) == (4.5 * bought["mug"], "")


def test_an_item_that_sold_out_is_bought_though_odoo_exports_no_row_for_it(tmp_path):
    shop, _ = sample(tmp_path, "odoo")
    shop.set("buying", lead_days=14)
    usual = shop.bought()
    rows = shop.stock.read_text("utf-8").splitlines()
    (tmp_path / "stock.csv").write_text("\n".join(row for row in rows if "PEN-02" not in row))
    shop.set("stock", file='"../stock.csv"')
    assert shop.bought() == usual | {"PEN-02": usual["PEN-02"] + 15}


def test_the_stock_s_valuation_is_the_cost(tmp_path):
    shop, done = sample(tmp_path, "erpnext")
    costs = {row["item"]: float(row["unit_cost"]) for row in read_rows(shop.folder / "items.csv")}
    assert costs == {"MUG-01": 5, "PEN-02": 0.8, "TEA-03": 2.4}
    assert "open-purchases.csv" in done.out


def test_one_warehouse_needs_no_network(tmp_path):
    shop = ready_shop(tmp_path)
    assert {path.name for path in shop.folder.iterdir()} <= {
        "pws.toml",
        "items.csv",
        "record.sqlite",
        ".pws-lock",
    }
    settings = tomllib.loads((shop.folder / "pws.toml").read_text("utf-8"))
    assert (settings["format"], settings["orders"]["file"]) == (1, "../orders.csv")


def test_warehouses_get_a_lag_and_the_states_that_they_are_named_after(tmp_path):
    shop = Shop(tmp_path)
    lines = [(day(-d), "mug", 2, state) for d in range(1, 40) for state in ("TX", "NJ", "OR", "IN")]
    write_rows(shop.orders, "date,item,quantity,region", lines)
    places = {"Made in New Jersey": 90, "Dallas, TX": 5, "Returns": 400}
    write_rows(shop.stock, "item,warehouse,on_hand", [("mug", *row) for row in places.items()])
    assert shop.init("--stock", shop.stock, "--lead-days", 14).status == 0
    network = read_rows(shop.folder / "network.csv")
    assert [(r["primary"], r["region"], r["dispatch_lag_days"]) for r in network] == [
        ("Made in New Jersey", "Made in New Jersey", "1"),
        ("Made in New Jersey", "Dallas, TX", "1"),
    ]
    regions = {row["destination"]: row for row in read_rows(shop.folder / "regions.csv")}
    assert regions["TX"]["region"] == "Dallas, TX"
    assert {name for name, row in regions.items() if "ASSUMED" in row["note"]} == {"OR", "IN", "*"}
    done = shop.run()
    assert done.status == 0, done.err
    assert "regions.csv (3)" in done.out
    assert read_rows(shop.results() / "purchases.csv")[0]["position"] == "95"


def test_a_second_init_overwrites_no_edit(tmp_path):
    shop, _ = sample(tmp_path, "odoo")
    shop.set("buying", lead_days=9)
    (shop.folder / "items.csv").rename(shop.folder / "Items.tsv")
    before = contents(shop.folder)
    again = shop.init("--stock", shop.stock, "--lead-days", 30)
    assert (again.status, contents(shop.folder)) == (0, before)
    assert "--lead-days" in again.err


def test_with_no_stock_export_there_is_a_table_to_type_into(tmp_path):
    shop = Shop(tmp_path)
    shop.export(0)
    assert shop.init("--lead-days", 14).status == 0
    assert "stock.csv still says that you have no stock" in shop.run().err
    empty = shop.bought()
    write_rows(shop.folder / "stock.csv", "item,on_hand", [("mug", 30), ("pen", 0)])
    assert shop.bought() == {"mug": empty["mug"] - 30, "pen": empty["pen"]}


def test_reading_options_are_kept_for_the_runs(tmp_path):
    shop = Shop(tmp_path)
    shop.export(0)
    shop.orders.write_text(shop.orders.read_text().replace("item", "Artikel X"))
    refused = shop.init("--stock", shop.stock)
    assert (refused.status, shop.folder.exists()) == (2, False)
    done = shop.init("--stock", shop.stock, "--lead-days", 14, "--column", "item=Artikel X")
    assert done.status == 0, done.err
    assert set(shop.bought()) == {"mug", "pen"}


def test_an_export_in_parts_is_read_whole(tmp_path):
    shop, older = Shop(tmp_path), tmp_path / "orders-2.csv"
    shop.export(0)
    header, *lines = shop.orders.read_text().splitlines()
    shop.orders.write_text("\n".join([header, *lines[100:]]))
    older.write_text("\n".join([header, *lines[:100]]))
    assert shop.init("--orders", older, "--stock", shop.stock, "--lead-days", 14).status == 0
    assert shop.bought()["mug"] == pytest.approx(200, abs=5)


def test_a_folder_that_was_never_set_up(tmp_path):
    done = run_pws("run", tmp_path / "nowhere")
    assert (done.status, list(tmp_path.iterdir())) == (2, [])
    assert "pws init" in done.err


def warehouses_of(root, places):
    """The network that `init` proposes, and the mugs' position in the first run."""
    shop = Shop(root)
    write_rows(
        shop.orders, "date,item,quantity,state", [(day(-d), "mug", 9, "TX") for d in range(1, 40)]
    )
    write_rows(shop.stock, "item,location,on_hand", [("mug", *row) for row in places.items()])
    assert shop.init("--stock", shop.stock, "--lead-days", 14).status == 0
    shop.bought()
    network = shop.folder / "network.csv"
    names = [row["region"] for row in read_rows(network)] if network.exists() else []
    return names, int(read_rows(shop.results() / "purchases.csv")[0]["position"])


@pytest.mark.parametrize(
    ("places", "warehouses"),
    [
        ({"Stores - AB": 9, "Goods In Transit - AB": 30}, []),
        ({"Physical Locations/WH/Stock": 9, "Physical Locations/TX/Stock": 3}, ["WH", "TX"]),
        ({"WH/Stock": 9, "Physical Locations/Inter-warehouse transit": 3}, []),
        ({"A-01-02": 9, "A-01-03": 3, "Floor": 1}, []),
        ({"Shelf 1": 9, "Shelf 2": 3}, []),
        ({f"B{number}": 1 for number in range(20)}, []),
        ({"W1": 9, "W2": 3}, ["W1", "W2"]),
        ({"Bay Area": 9, "Rack Road": 3}, ["Bay Area", "Rack Road"]),
        ({"East > A1": 9, "East > A2": 3, "West > A1": 2}, ["East", "West"]),
    ],
)
def test_bins_and_goods_in_transit_are_no_warehouses(tmp_path, places, warehouses):
    assert warehouses_of(tmp_path, places) == (warehouses, sum(places.values()))


def test_starter_costs_are_read_back_in_a_shop_of_decimal_commas(tmp_path):
    shop = Shop(tmp_path)
    shop.export(0)
    shop.stock.write_text("item;on_hand;EK\nmug;20,0;1,125\npen;5;2\n")
    options = ("--lead-days", 14, "--decimal", ",", "--column", "unit_cost=EK")
    assert shop.init("--stock", shop.stock, *options).status == 0
    bought = shop.bought()
    values = [float(row["value"]) for row in read_rows(shop.results() / "purchases.csv")]
    assert values == pytest.approx([1.125 * bought["mug"], 2 * bought["pen"]], abs=0.01)


def test_a_header_of_the_products_or_the_purchases_alone_stops_nothing(tmp_path):
    shop, products, purchases = Shop(tmp_path), tmp_path / "products.csv", tmp_path / "open.csv"
    shop.export(0)
    write_rows(products, "Artikel,on_hand,unit_cost", [("mug", 0, 3)])
    write_rows(purchases, "item,Offen", [("mug", 100)])
    names = ("--column", "item=Artikel", "--column", "outstanding=Offen")
    files = ("--stock", shop.stock, "--products", products, "--purchases", purchases)
    done = shop.init(*files, *names, "--lead-days", 14)
    assert done.status == 0, done.err
    shop.bought()
    assert read_rows(shop.results() / "purchases.csv")[0]["position"] == "120"


def test_layouts_that_were_written_first_are_kept_and_completed(tmp_path):
    shop = Shop(tmp_path)
    shop.export(0)
    shop.orders.write_text(shop.orders.read_text().replace("item", "PLU"))
    shop.stock.write_text(shop.stock.read_text().replace("item", "Nr"))
    layouts = "".join(
        f'# Ours\n[[layouts]]\nname = "{table}"\ntable = "{table}"\ncolumns = {{ {columns} }}\n'
        for table, columns in (
            ("orders", 'item = "PLU", date = "date", quantity = "quantity"'),
            ("stock", 'item = "Nr"'),
        )
    )
    shop.folder.mkdir()
    (shop.folder / "pws.toml").write_text(layouts)
    done = shop.init("--stock", shop.stock, "--lead-days", 14)
    assert (done.status, done.err) == (0, "")
    assert (shop.folder / "pws.toml").read_text().endswith(layouts)
    assert set(shop.bought()) == {"mug", "pen"}


def test_an_items_table_of_the_shop_s_own_may_say_sku(tmp_path):
    shop = ready_shop(tmp_path)
    write_rows(shop.folder / "items.csv", "SKU,Case pack", [("mug", 1000)])
    assert shop.bought()["mug"] == 1000


def test_other_commands_point_from_a_shop_to_its_scenario(tmp_path):
    shop = ready_shop(tmp_path)
    assert "pws run" in run_pws("plan", shop.folder).err
    shop.bought()
    for folder in (shop.folder, shop.results()):
        for command in ("plan", "simulate", "design"):
            done = run_pws(command, folder)
            assert (done.status, str(shop.results() / "scenario") in done.err) == (2, True)


@pytest.mark.parametrize(
    "header", ["sku,cost,supplier,x", "Variant SKU,Cost per item,Vendor,Handle"]
)
def test_a_list_of_products_needs_no_counts(tmp_path, header):
    shop, products = Shop(tmp_path), tmp_path / "products.csv"
    shop.export(0, [("007", 1, 0)], {"007": 3})
    write_rows(products, header, [("'007", 4.5, "Clay", "a"), ("other", 1, "Ink", "b")])
    assert shop.init("--stock", shop.stock, "--products", products).status == 0
    (row,) = read_rows(shop.folder / "items.csv")
    assert (row["item"], row["unit_cost"], row["supplier"]) == ("007", "4.5", "Clay")


def test_an_items_table_that_a_spreadsheet_saved_again_still_holds(tmp_path):
    shop, codes = Shop(tmp_path), ("007", "08", "8", "5012345678900")
    shop.export(0, [(code, 0, 0) for code in codes], dict.fromkeys(codes, 3))
    assert shop.init("--stock", shop.stock, "--lead-days", 14).status == 0
    write_rows(
        shop.folder / "items.csv", "item,case_pack", [(7, 110), (8, 120), ("5.01235E+12", 130)]
    )
    assert "turned '5.01235E+12' into a number" in shop.run().err
    bought = shop.bought()
    assert (bought["007"], bought["8"]) == (110, 120)
    assert bought["08"] < 100
