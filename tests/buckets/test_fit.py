"""However the items are cut into buckets, the fit is one machine's to the last bit."""

import datetime
import pickle
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import pws
from buckets_support import Runs, assert_same, some_stock
from pws.distributed.fit import fit_in_buckets
from pws.distributed.today import decide_in_buckets, solve_in_buckets
from pws.forecast import estimates

END = datetime.date(2027, 1, 4)
NETWORK = pl.DataFrame(
    {"primary": "east", "region": ["east", "west"], "transit_days": [0, 2], "last_mile_days": 1}
)
TERMS = {"network": NETWORK, "lead_days": 5, "cycle_days": 7}
ITEM, ROW = pl.col("item"), pl.int_range(pl.len())


def history(items=16, days=140):
    rng = np.random.default_rng(0)
    count = items * days // 2
    item = rng.choice(items, count, p=rng.dirichlet(np.full(items, 3)))
    lines = {
        "date": np.datetime64(END) - rng.integers(1, days + 1, count),
        "item": [f"Item{k}" for k in item],
        "region": rng.choice(["east", "west"], count),
        "quantity": rng.geometric(0.6, count),
        "promised_days": rng.choice([1, 7], count),
        "unit_cost": 5.0 + item,
    }
    return pl.DataFrame(lines).sort("date")


ORDERS = history()


def ago(days):
    return END - datetime.timedelta(days)


def where(rows, **cells):
    return [
        pl.when(rows).then(pl.lit(cell)).otherwise(name).alias(name) for name, cell in cells.items()
    ]


def on(orders, rows, **cells):
    return orders.with_columns(where(rows, **cells))


@pytest.fixture(autouse=True)
def _small_sample(monkeypatch):
    """So that most items are outside it, as in a large catalogue."""
    monkeypatch.setattr(estimates, "SAMPLE_ITEMS", 6)


def in_buckets(orders, buckets=3, **options):
    sources = orders if isinstance(orders, list) else [orders]
    runs = [Runs.of(rows, max(len(rows) // 3, 600)) for rows in sources]
    return fit_in_buckets(runs, min_buckets=buckets, **TERMS | options)


def on_one_machine(orders, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pws.InputWarning)
        return pws.fit(orders, **TERMS | options, threads=1)


def by_item(scenarios):
    """Every number and text that a scenario has of each item."""
    found = {}
    for scenario in scenarios:
        count, demand = scenario.item_count, scenario.demand
        fields = {n: v for n, v in vars(scenario.items).items() if isinstance(v, np.ndarray)}
        fields |= {n: getattr(demand, n) for n in ("mean", "region_share", "vmr", "long_vmr")}
        fields["short"] = demand.short_share.reshape(count, -1) + 0 * demand.region_share
        for row, name in enumerate(scenario.item_names):
            cells = {
                field: repr(
                    values[row].tolist() if values.ndim > 1 else values[row : row + 1].tolist()
                )
                for field, values in fields.items()
            }
            blank = ("[nan]", "['']", "[None]", "[0]", "[0.0]", "[1]", "[1.0]")
            found[name] = {field: cell for field, cell in cells.items() if cell not in blank}
            found[name]["start"] = demand.start_date
    return found


def compare(orders, buckets=3, **options):
    found, expected = in_buckets(orders, buckets, **options), on_one_machine(orders, **options)
    scenarios = map(pickle.loads, found.start_job("levels", {})[1].tables[0].frame["rows"])
    assert by_item(scenarios) == by_item([expected.scenario])
    segments = pws.to_frame(expected).with_columns(pl.col("reason").replace("", None))
    assert_same(found.segments, segments)
    assert set(found.dropped) == set(expected.dropped)
    for name in ("first_date", "last_date", "lines"):
        assert getattr(found, name) == getattr(expected, name)
    return found, expected


def said(messages, text):
    return any(text in message for message in messages[:, 0])


def purchases(found, stock, day=END, **options):
    return decide_in_buckets(Runs.of(stock), day=day, network=found, **options).purchases


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
@pytest.mark.parametrize("network", [NETWORK, None])
def test_the_fit_feeds_the_day_and_its_tables_hold_it(network):
    found, expected = compare(ORDERS, network=network)
    scenario = expected.scenario
    stock = some_stock(scenario.item_names, pl.DataFrame(found.network))
    bought = pws.today(scenario, pws.read_stock(stock, scenario), END).purchases
    assert len(bought)
    assert_same(purchases(found, stock), bought)
    levels = solve_in_buckets("levels", network=found, method="myopic").drop("error")
    assert_same(levels, pws.plan(scenario, method="myopic"))

    tables = {"items": found.items, "forecast": found.forecast}
    read = pws.plan(pws.read_scenario(network=found.network, **tables), method="myopic")
    columns = ["item", "order_date", "order_up_to"]
    assert_same(levels.select(columns), pws.to_frame(read).select(columns))


def test_the_learned_model_is_one_machines(monkeypatch):
    monkeypatch.setattr(estimates, "SAMPLE_ITEMS", 60)
    found, _ = compare(history(80, 200), 2, demand_model="learned")
    assert said(found.notes, "A model of the whole catalogue corrects")


def test_a_service_target_and_a_categorys_event_are_one_machines():
    items = pl.DataFrame({"item": [f"Item{k}" for k in range(16)], "category": ["a", "b"] * 8})
    events = pl.DataFrame({"category": ["a"], "start": [END], "end": [END], "lift": [3]})
    found, _ = compare(
        ORDERS, items=items, events=events, service_target=0.9, service_floors={"b": 0.97, "z": 0.9}
    )
    assert said(found.warnings, "names 'z', which is no item")


def test_buckets_with_no_lines_no_planned_item_or_no_item_at_all():
    names = [f"Item{k}" for k in range(4)]
    items = pl.DataFrame({"item": [*names[:3], "unsold", "too"], "lead_days": [3, 40, 2, 2, 2]})
    stockouts = pl.DataFrame({"item": "nobody", "start": [ago(30)], "end": [ago(20)]})
    orders = ORDERS.filter(ITEM.is_in(names))
    found, _ = compare(
        orders, 12, items=items, lead_days=None, stockouts=stockouts, exclude=["Item2"]
    )
    assert said(found.warnings, "Sold but not planned")
    assert said(found.warnings, "'nobody' are not used")
    assert found.exceptions["item"].to_list() == ["Item3"]


def test_a_messy_history():
    orders = ORDERS.with_columns(status=pl.lit("paid"), description=pl.lit(None, str))
    orders = on(orders, ROW % 50 == 1, status="cancelled")
    orders = on(orders, ROW % 40 == 2, region=None)
    orders = on(orders, (ROW % 3 == 0) & (ITEM == "Item4"), item="ITEM4")
    orders = on(orders, ROW == 5, date=datetime.date(2001, 1, 1))
    orders = on(orders, ROW == 700, quantity=None)
    orders = on(orders, ROW % 300 == 7, item=None, description="Postage")
    orders = on(orders, ITEM != "Item1", promised_days=None)
    orders = pl.concat([orders, orders.slice(500, 30).with_columns(-pl.col("quantity"))])
    found, _ = compare(orders.sample(fraction=1, shuffle=True, seed=0), 5, as_of=ago(3))
    assert len(found.dropped) > 5
    assert said(found.warnings, "from the other orders")
    assert not said(found.warnings, ", row")


def test_bundles_launches_events_and_stockouts():
    orders = ORDERS.filter((ITEM != "Item5") | (pl.col("date") > ago(10)))
    items = pl.DataFrame(
        {"item": ["new", "Item5", "twin", *(f"Item{k}" for k in range(6, 16))], "category": "mugs"}
    ).with_columns(like=pl.when(ITEM == "twin").then(pl.lit("item2")))
    bundles = pl.DataFrame(
        {"bundle": ["Item0", "Item0", "Item1"], "item": ["Item7", "Item8", "Item9"], "quantity": 2}
    )
    events = pl.DataFrame(
        {
            "item": ["Item2", "Item3", None, "Item4", "Item11"],
            "start": [ago(60), ago(50), ago(30), ago(-5), ago(-9)],
            "name": ["sale", "advert", "sale", "sale", "zoo"],
        }
    ).with_columns(end=pl.col("start") + datetime.timedelta(6))
    stockouts = pl.DataFrame({"item": "Item3", "start": [ago(120)], "end": [ago(100)]})
    tables = {"items": items, "bundles": bundles, "events": events, "stockouts": stockouts}
    _, expected = compare(orders, 4, **tables)
    assert {"new", "twin"} <= set(expected.scenario.item_names)


def test_order_fields_on_the_first_row_and_times_of_day():
    orders = ORDERS.with_columns(
        order=ROW // 3, date=pl.col("date").cast(pl.Datetime) + pl.duration(hours=ROW % 24)
    )
    late = pl.col("date") > datetime.datetime(2027, 1, 3, 3)
    orders = on(orders.filter(~late), (ROW % 3 > 0) & (ROW > 1005), region=None, date=None)
    compare(orders)


def test_how_cells_are_written_may_show_in_one_part_only():
    day = pl.col("date").dt.day()
    orders = ORDERS.sort(day, "date").with_columns(
        date=pl.col("date").dt.strftime("%m/%d/%Y"),
        unit_cost=pl.lit("1.250"),
        result=pl.when(ITEM == "Item1").then(pl.lit("odd")).otherwise(pl.lit("paid")),
    )
    orders = on(orders, ROW == 1100, unit_cost="2,5")
    orders = on(orders, (ITEM == "Item1") & (ROW % 9 == 0), result="cancelled")
    orders = pl.concat([*[orders.filter(pl.col("date").str.slice(3, 2) < "10")] * 2, orders])
    compare(orders, 7)


def test_weekly_totals_modes_and_margins():
    weekly = ORDERS.group_by("item", "region", pl.col("date").dt.truncate("1w")).agg(
        pl.col("quantity").sum(),
        selling_price=pl.col("unit_cost").first() ** 1.3,
        mode=pl.lit("van"),
    )
    items = pl.DataFrame({"item": ["Item1", "Item2", "Item3"], "unit_cost": [4, 5, 6]})
    weekly = on(weekly, ITEM == "Item6", mode="bike").rename({"mode": "class"})
    compare(weekly, items=items, lost_sale_cost="margin", short_modes=["bike"])


def test_an_own_forecast():
    days = pl.date_range(ago(70), ago(-60), eager=True).to_frame("date")
    forecast = ORDERS.select("item").unique().sort("item").head(12).join(days, how="cross")
    compare(ORDERS, forecast=forecast.with_columns(demand=0.5 + ROW % 3))


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
def test_suppliers_terms_reach_the_purchases():
    items = (
        ORDERS.select("item")
        .unique()
        .sort("item")
        .with_columns(supplier=pl.format("S{}", ROW % 3), cycle_days=7 + 7 * (ROW % 2))
    )
    suppliers = pl.DataFrame(
        {"supplier": ["S0", "S1", "S9"], "min_order_value": [700, 0, 0], "order_cost": [0, 30, 0]}
    )
    prices = pl.DataFrame({"item": ["Item1"], "min_quantity": [15], "unit_cost": [3]})
    found, expected = compare(ORDERS, 5, items=items, suppliers=suppliers, prices=prices)
    stock, scenario = some_stock(items["item"], NETWORK), expected.scenario
    bought = pws.today(scenario, pws.read_stock(stock, scenario), END).purchases
    assert_same(purchases(found, stock), bought)
    with pytest.raises(pws.InputError, match="suppliers does not apply"):
        solve_in_buckets("levels", network=found, suppliers=suppliers)


def test_an_item_past_a_limit_is_left_out_of_the_sample_too():
    first = min(ORDERS["item"], key=estimates.launches.name_hash)
    found, _ = compare(on(ORDERS, first == ITEM, quantity=900_000_000))
    assert said(found.warnings, "It is not planned")


@pytest.mark.parametrize("numbered", [True, False])
def test_sources_add_up_unless_they_share_orders(numbered):
    orders = ORDERS.with_columns(order=pl.format("#{}", ROW // 2)) if numbered else ORDERS
    till = history(days=60).select("date", "region", sku="item", quantity=2, promised_days=1)
    parts = [orders.filter(pl.col("date") < ago(30)), orders.filter(pl.col("date") > ago(50)), till]
    found, expected = compare([*parts, till.head(1)], 4)
    assert any("another source" in part.reason for part in found.dropped) == numbered
    assert said(found.warnings, "the same lines as") != numbered
    assert {i.code for i in found.issues} == {
        i.code for i in expected.issues if i.severity == "warning"
    }


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
def test_a_list_of_products_gives_units_suppliers_and_held_lines():
    products = pl.DataFrame({"sku": [f"Item{k}" for k in range(18)]}).with_columns(
        supplier=pl.format("S{}", ROW % 3),
        unit=pl.when(ROW == 2).then(pl.lit("Pairs")).otherwise(pl.lit("Each")),
        status=pl.when(ROW == 5).then(pl.lit("discontinued")).otherwise(pl.lit("active")),
        stocked=ROW != 7,
        category=pl.lit("mugs"),
    )
    suppliers = {"supplier": ["S0", "S1"], "min_order_value": [900, 0], "lead_days": [9, 3]}
    bundles = pl.DataFrame({"bundle": ["Item0"], "item": ["Item9"], "quantity": 2})
    orders = ORDERS.with_columns(unit=pl.lit("Each"))
    found, expected = compare(orders, 5, products=products, suppliers=suppliers, bundles=bundles)
    assert {i.code for i in found.issues} == {
        i.code for i in expected.issues if i.severity == "warning"
    }
    stock, scenario = some_stock(ORDERS["item"].unique().sort(), NETWORK), expected.scenario
    wanted = pws.today(scenario, pws.read_stock(stock, scenario, bundles=bundles), END)
    day = decide_in_buckets(Runs.of(stock), day=END, network=found, bundles=bundles)
    assert_same(day.purchases, wanted.purchases)
    assert_same(day.held, wanted.held)
    assert "Item5" in day.held["item"]
    strange = pl.DataFrame({"bundle": "kit", "item": products["sku"], "quantity": 1})
    with pytest.raises(pws.InputError, match="give the fit the bundles"):
        purchases(found, stock, bundles=strange)


def test_prices_and_rates_reach_items_that_the_items_table_lacks():
    products = {"sku": ["Item2"] * 2, "supplier": ["Ningbo"] * 2, "cost": [9, 7], "moq": [1, 20]}
    products = pl.DataFrame(products).with_columns(currency=pl.lit("CNY"), exchange_rate=0.125)
    prices = pl.DataFrame({"item": ["Item1"], "min_quantity": [15], "unit_cost": [3]})
    found, expected = compare(ORDERS, products=products, prices=prices)
    stock, scenario = some_stock(ORDERS["item"].unique().sort(), NETWORK), expected.scenario
    assert (len(scenario.prices.item), scenario.suppliers.exchange_rate[0]) == (2, 0.125)
    with warnings.catch_warnings(action="ignore"):
        assert_same(purchases(found, stock), pws.today(scenario, stock, END).purchases)


def export(shop, table):
    path = next((Path(__file__).parents[1] / "exports" / shop).glob(f"{table}.*"))
    tabs = {"separator": "\t", "quote_char": None} if path.suffix == ".txt" else {}
    return pl.read_csv(path, infer_schema=False, **tabs)


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
@pytest.mark.parametrize("shop", ["amazon", "shopify"])
def test_a_shops_exports(shop):
    orders, stock = export(shop, "orders"), export(shop, "stock")
    found, expected = compare(orders, network=None)
    scenario = expected.scenario
    held = pws.read_stock(stock, scenario, missing="empty")
    bought = pws.today(scenario, held, 0).purchases
    assert_same(purchases(found, stock, 0, missing="empty"), bought)


@pytest.mark.parametrize(
    ("orders", "options", "message"),
    [
        (ORDERS.drop("quantity"), {}, "there is no column quantity"),
        (on(ORDERS, ROW % 9 == 0, quantity=None), {}, "too many to leave out"),
        (on(ORDERS, ROW % 5 == 0, region="Moon"), {}, "no region serves 'Moon'"),
        (ORDERS.with_columns(status=pl.lit("cancelled")), {}, "no line is a sale"),
        (ORDERS.with_columns(promised_days=None), {}, "nothing tells short orders"),
        (ORDERS.filter(pl.col("date") > ago(9)), {}, "give at least 14 days"),
        (ORDERS.with_columns(-pl.col("quantity")), {}, "No item can be planned"),
        (ORDERS, {"lead_days": None}, "No item has lead_days"),
        (ORDERS, {"exclude": ["Item1", "nobody"]}, "names 'nobody'"),
        (ORDERS, {"columns": {"status": "State"}}, "matches no table"),
        (ORDERS, {"threads": 2}, "threads does not apply"),
        (
            on(ORDERS.with_columns(description=ITEM), ROW == 9, item=None),
            {},
            "Fill in the codes",
        ),
        (export("erpnext", "orders"), {}, "Give each row its date"),
        (on(ORDERS, ROW % 2 == 1, date=None, region=None), {}, "Give each row its date"),
        (
            ORDERS.pivot("date", index="item", values="quantity", aggregate_function="sum"),
            {},
            "Unpivot it",
        ),
        (
            ORDERS.with_columns(supplier=pl.lit("Acme")),
            {"suppliers": {"supplier": ["Acme"], "min_order_value": [9]}},
            "Give such items their supplier in the items table",
        ),
    ],
)
def test_faults_of_the_whole_are_raised_on_the_driver(orders, options, message):
    with pytest.raises(pws.InputError, match=message):
        in_buckets(orders, 2, **options)
