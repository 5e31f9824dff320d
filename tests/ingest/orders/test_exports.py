"""Shops' and ERPs' exports, and the inputs in tests/faults, give their known answers."""

import datetime
from pathlib import Path

import polars as pl
import pytest

import pws
from cli_support import run_pws
from history_support import TERMS, rates, steps
from pws.ingest.cleaning.survey import survey_orders
from pws.io.parsing.reading import Reading

TESTS = Path(__file__).parents[2]
SHOPS = ["shopify", "amazon", "woocommerce", "odoo", "erpnext"]
NETWORK = pl.DataFrame({"primary": "east", "region": ["east", "west"], "transit_days": [0, 2]})
REGIONS = pl.DataFrame({"destination": ["California", "US"], "region": ["west", "east"]})
CANCELLED = "cancelled or voided orders"
CONVERTED = "converted to the item's unit of measure"


def sample(shop):
    return next((TESTS / "exports" / shop).glob("orders.*"))


def fault(name, **options):
    folder = TESTS / "faults" / name
    return pws.fit(
        folder / "orders.csv", folder / "network.csv", short_share=0.2, **TERMS, **options
    )


@pytest.mark.parametrize(
    ("shop", "account"),
    [
        (
            "shopify",
            {
                CANCELLED: -120,
                "lines with no item code, such as tips": -1,
                "lines that need no shipping": -1,
            },
        ),
        ("amazon", {CANCELLED: -60, "cancelled lines": -5}),
        (
            "woocommerce",
            {CANCELLED: -60, "failed orders": -60, "units refunded from other orders": -3},
        ),
        (
            "odoo",
            {
                CANCELLED: -60,
                "drafts and quotations": -60,
                CONVERTED: 14 * 11,
                "fees, postage, discounts and vouchers": -1,
            },
        ),
        ("erpnext", {CANCELLED: -60, "drafts and quotations": -60, CONVERTED: 14 * 10}),
    ],
)
def test_an_export_is_read_as_it_comes(shop, account):
    fitted = pws.fit(sample(shop), NETWORK, regions=REGIONS, **TERMS)
    assert rates(fitted) == pytest.approx({"MUG-01": 4, "PEN-02": 2, "TEA-03": 12}, rel=0.02)
    assert steps(fitted) == account
    assert fitted.account.used == 28 * 18
    scenario = fitted.scenario
    assert scenario.demand.start_date == datetime.date(2027, 1, 4)
    assert scenario.demand.region_share[:, 1] == pytest.approx([0.75, 1, 0], abs=0.04)
    assert fitted.short_share[fitted.planned] == pytest.approx([0.25, 0, 1], abs=0.04)
    assert list(scenario.items.description) == ["Stoneware mug", "Gel pen", "Green tea"]
    assert scenario.items.unit_cost.tolist() == [1, 1, 1]
    assert "is a selling price, and is not taken for a cost" in " ".join(fitted.notes)


@pytest.mark.parametrize("shop", SHOPS)
def test_a_survey_needs_nothing_but_the_file(shop):
    found = survey_orders(sample(shop), Reading())
    assert found.layout.lower().startswith(shop)
    assert (str(found.first_date), str(found.last_date)) == ("2026-12-07", "2027-01-03")
    assert found.items.select("item", "unit_cost", "selling_price", "units").rows() == [
        ("TEA-03", None, 4, 336),
        ("MUG-01", None, 14, 112),
        ("PEN-02", None, 2.5, 56),
    ]
    assert found.destinations["units"].to_list() == [182, 182, 140]
    assert found.modes.select("class", "units").rows() == [("short", 364), ("long", 140)]
    regions = found.destinations.with_columns(region=pl.Series(["east", "east", "west"]))
    assert not pws.fit(
        sample(shop), NETWORK, regions=regions.drop("units"), **TERMS
    ).account.oddities


@pytest.mark.parametrize("shop", SHOPS)
def test_no_customer_reaches_an_output_or_a_message(shop, tmp_path):
    text = sample(shop).read_text()
    separator = "\t" if shop == "amazon" else ","
    frame = pl.read_csv(sample(shop), separator=separator, infer_schema=False)
    headers = survey_orders(sample(shop), Reading()).headers
    for row, column in enumerate(("quantity", "date", "region")):
        cells = frame[headers[column]]
        frame = frame.with_columns(
            cells.scatter(cells.is_not_null().arg_true()[6 * row], "9 Private Lane")
        )
    frame.write_csv(tmp_path / "slipped.csv")
    (tmp_path / "headless.csv").write_text(text.partition("\n")[2])
    NETWORK.write_csv(tmp_path / "network.csv")
    REGIONS.write_csv(tmp_path / "regions.csv")
    options = ["--network", tmp_path / "network.csv", "--lead-days", 3, "--cycle-days", 7]
    options += ["--out", tmp_path / "out"]
    runs = [
        run_pws("fit", tmp_path / "slipped.csv", *options, "--regions", tmp_path / "regions.csv"),
        run_pws("fit", tmp_path / "slipped.csv", *options),
        run_pws("fit", tmp_path / "headless.csv", *options),
    ]
    assert [run.status for run in runs] == [0, 2, 2]
    said = [
        *(run.out + run.err for run in runs),
        *map(Path.read_text, (tmp_path / "out").iterdir()),
    ]
    assert "rivate" not in "".join(said).replace(str(tmp_path), "")


@pytest.mark.parametrize(
    ("name", "right", "account"),
    [
        ("shopify-multi-line", {"MUG": 2, "PEN": 1}, {"lines with no item code, such as tips": -1}),
        ("cancelled-status", {"mug": 10}, {CANCELLED: -600}),
        ("mixed-units", {"egg": 14}, {CONVERTED: 120 * 11}),
        ("mode-blocks-stated-share", {"mug": 2}, {}),
        ("no-region-column", {"mug": 2}, {}),
        ("one-blank-region", {"mug": 2}, {}),
        ("wide-history", {"mug": 2, "pen": 3}, {}),
    ],
)
def test_a_known_fault_has_its_right_answer(name, right, account):
    fitted = fault(name)
    assert rates(fitted) == pytest.approx(right, rel=0.01)
    assert steps(fitted) == account
    assert fitted.short_share == pytest.approx(0.2)
    assert ("1 line with a blank destination" in " ".join(fitted.notes)) == ("blank" in name)


@pytest.mark.parametrize("as_of", [None, "2026-07-01", "2026-07-10"])
def test_lines_dated_ahead_neither_move_nor_thin_the_forecast(as_of):
    fitted = fault("future-lines", as_of=as_of)
    assert str(fitted.scenario.demand.start_date) == (as_of or "2026-07-01")
    assert sum(rates(fitted).values()) == pytest.approx(89, rel=0.03)
    assert [(part.lines, part.units) for part in fitted.dropped] == [(12, 12)]
    assert as_of or "dated in the future" in " ".join(fitted.notes)


@pytest.mark.parametrize("first_order", ["2027-01-04", "2020-01-06", "2027-06-07"])
def test_a_refit_leaves_the_order_days_where_they_were(first_order, tmp_path):
    folder, bought = TESTS / "faults/refit-moves-order-days", []
    for day in ("04", "11", "12", "13"):
        options = ["--network", folder / "network.csv", "--lead-days", 14, "--cycle-days", 7]
        options += ["--short-share", 0.2, "--first-order", first_order, "--out", tmp_path / "fit"]
        assert run_pws("fit", folder / f"orders-{day}.csv", *options).status == 0
        options = [
            "--stock",
            folder / "stock.csv",
            "--date",
            f"2027-01-{day}",
            "--out",
            tmp_path / day,
        ]
        assert run_pws("today", tmp_path / "fit", *options).status == 0
        bought += [day] * len(pl.read_csv(tmp_path / day / "purchases.csv"))
    assert bought == ["04", "11"]


def shopify(*changes):
    frame = pl.read_csv(sample("shopify"), infer_schema=False)
    return frame.with_columns(*changes)


def test_an_order_inherits_nothing_from_the_one_before():
    province, country = pl.col("Shipping Province", "Shipping Country"), pl.col("Name") != "#1003"
    fitted = pws.fit(shopify(pl.when(country).then(province)), NETWORK, regions=REGIONS, **TERMS)
    assert [(odd.code, odd.units) for odd in fitted.account.oddities] == [
        ("unknown_destination", 5)
    ]


def test_an_export_may_have_been_sorted():
    plain = pws.fit(shopify(), NETWORK, regions=REGIONS, **TERMS)
    resorted = pws.fit(shopify().sort("Lineitem sku"), NETWORK, regions=REGIONS, **TERMS)
    assert steps(resorted) == steps(plain)
    assert (resorted.scenario.demand.region_share == plain.scenario.demand.region_share).all()


def test_names_stand_in_where_a_shop_uses_no_codes():
    fitted = pws.fit(shopify(pl.lit(None, pl.String).alias("Lineitem sku")), **TERMS)
    assert fitted.scenario.item_names == ("Gel pen", "Green tea", "Stoneware mug")
    assert list(fitted.scenario.items.supplier) == ["Paper House", "Leaf Traders", "Clay Works"]


def test_a_code_given_later_and_a_sale_over_the_counter_still_count():
    early = pl.col("Created at") < "2026-12-12"
    changed = shopify(
        pl.when(~early).then("Lineitem sku"),
        pl.when(~early).then("Lineitem requires shipping").otherwise(pl.lit("false")),
    )
    assert pws.fit(changed, **TERMS).account.used == 28 * 18


def test_the_items_table_wins_over_an_exports_words():
    items = {"item": ["MUG-01"], "supplier": ["Kiln"], "min_level": [5], "max_level": [90]}
    terms = pws.fit(shopify(), items=pl.DataFrame(items), **TERMS).scenario.items
    assert list(terms.supplier) == ["Kiln", "Paper House", "Leaf Traders"]
    assert (terms.description[0], terms.min_level[0], terms.max_level[0]) == (
        "Stoneware mug",
        5,
        90,
    )


def test_a_price_named_as_the_cost_is_queried():
    fitted = pws.fit(shopify(), columns={"unit_cost": "Lineitem price"}, **TERMS)
    assert fitted.scenario.items.unit_cost.tolist() == [14, 2.5, 4]
    assert "If 'Lineitem price' is the selling price" in " ".join(fitted.notes)


def test_a_time_zone_moves_orders_to_their_local_day():
    with pytest.warns(pws.InputWarning, match="2027-01-04, looks cut short at 05:40"):
        fitted = pws.fit(sample("amazon"), time_zone="Asia/Tokyo", **TERMS)
    assert fitted.account.last_seen == datetime.datetime(2027, 1, 4, 5, 40)


def test_a_sixth_export_is_a_few_lines():
    till = pl.read_csv(TESTS / "faults/cancelled-status/orders.csv").drop("region")
    till.columns = ["Rung up", "PLU", "N", "Flag"]
    till = till.with_columns(pl.col("Flag").replace({"cancelled": "X", "shipped": "OK"}))
    columns = {"date": "Rung up", "item": "PLU", "quantity": "N", "status": "Flag"}
    layout = {"name": "Till", "columns": columns, "statuses": {"X": "cancelled", "OK": "sold"}}
    assert rates(pws.fit(till, layouts=[layout], **TERMS)) == pytest.approx({"mug": 10}, rel=0.01)


def test_a_backtest_takes_an_export_and_no_network(tmp_path):
    done = run_pws(
        "backtest", sample("odoo"), "--lead-days", 2, "--cycle-days", 7, "--out", tmp_path
    )
    assert done.out.split("used as demand")[1].split()[0] == "504"


@pytest.mark.parametrize("shop", SHOPS)
def test_a_lost_sale_may_cost_the_margin_on_an_exports_selling_price(shop):
    items = pl.DataFrame({"item": ["MUG-01", "PEN-02", "TEA-03"], "unit_cost": [6.0, 1.0, 1.5]})
    terms = pws.fit(sample(shop), items=items, lost_sale_cost="margin", **TERMS).scenario.items
    assert terms.lost_sale_cost.tolist() == [8, 1.5, 2.5]


def test_a_margin_may_come_from_the_orders_alone():
    orders = pl.read_csv(TESTS / "faults/no-region-column/orders.csv")
    priced = orders.with_columns(unit_cost=3, selling_price=7.5)
    assert pws.fit(priced, lost_sale_cost="margin", **TERMS).scenario.items.lost_sale_cost == 4.5
