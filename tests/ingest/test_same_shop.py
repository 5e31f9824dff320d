"""A shop's purchases depend on what its tables say, and not on how they say it."""

import datetime
import functools
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import pws
from cli_support import run_pws
from stock_support import shop

TODAY = datetime.date(2027, 1, 4)
UNITS = {"mug": "Each", "007": "Each", "tea": "kg", "oil": "litre"}
OTHER_UNITS = {
    "Each": [("Dozens", 12), ("Box of 50", 50), ("Pairs", 2)],
    "kg": [("g", 0.001), ("25 kg sack", 25), ("lb", 0.45359237)],
    "litre": [("ml", 0.001), ("5 L", 5)],
}
IN_UNITS = "^(quantity|received|on_hand|owed|moq)$"
TABLES = ("orders", "stock", "purchases", "products")
SETTINGS = """format = 1
[buying]
lead_days = 14
cycle_days = 7
[planning]
demand_model = "smoothing"
"""


@functools.cache
def draw_shop(seed):
    rng = np.random.default_rng(seed)

    def rows(each, **columns):
        items = np.repeat(list(UNITS), each)
        drawn = {name: draw(len(items)) for name, draw in columns.items()}
        return pl.DataFrame({"item": items, "unit": [UNITS[item] for item in items], **drawn})

    def whole(low, high):
        return lambda count: rng.integers(low, high, count)

    def dates(low, high):
        return lambda count: np.datetime64(TODAY) + rng.integers(low, high, count)

    def labels(count):
        return [f"N{number}" for number in range(count)]

    return {
        "orders": rows(90, date=dates(-56, 0), quantity=whole(1, 12), order=labels),
        "stock": rows(2, on_hand=whole(5, 40), owed=whole(0, 5), bin=labels),
        "purchases": rows(
            2, quantity=whole(10, 30), received=whole(0, 9), due_date=dates(1, 12), order=labels
        ),
        "products": rows(
            2, cost=whole(2, 40), moq=whole(0, 200), supplier=lambda count: ["Ash", "Elm"] * 4
        ),
    }


def converted(table, rng):
    choices = {item: OTHER_UNITS[unit] for item, unit in UNITS.items()}
    chosen = {item: units[rng.integers(len(units))] for item, units in choices.items()}
    unit, size = (
        pl.Series([chosen[item][k] for item in table["item"]], strict=False) for k in (0, 1)
    )
    return [table.with_columns(pl.col(IN_UNITS) / size, pl.col("^cost$") * size, unit=unit)]


def reordered(table, rng):
    return [table[rng.permutation(len(table))]]


def split(table, rng):
    first = pl.Series(rng.permutation(len(table)) < len(table) // 2)
    return [table.filter(first), table.filter(~first)]


def purchases(files):
    """Of `pws run`, given the parts of each table. Several parts come in a zip."""
    with tempfile.TemporaryDirectory() as work:
        folder, text = Path(work), SETTINGS
        for name, parts in files.items():
            with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
                for number, part in enumerate(parts, 1):
                    archive.writestr(f"{name}_{number}.csv", part.write_csv())
            text += f'[{name}]\nfile = "{name}.zip"\n'
        (folder / "pws.toml").write_text(text)
        outcome = run_pws("run", folder, "--date", TODAY, "--quiet")
        assert outcome.status == 0, outcome.err
        bought = pl.read_csv(folder / "runs" / str(TODAY) / "purchases.csv", infer_schema=False)
    value = pl.col("value").cast(pl.Float64).round(2)
    return bought.select("item", "quantity", "supplier", value).sort("item").rows()


@functools.cache
def usual_purchases(seed):
    return purchases({name: [table] for name, table in draw_shop(seed).items()})


@pytest.mark.parametrize("change", [converted, reordered, split])
@pytest.mark.parametrize("name", TABLES)
@settings(max_examples=2, phases=[Phase.generate])  # Shrinking would take many whole runs.
@given(seed=st.sampled_from([3, 1]), choice=st.integers(0, 2**32))
def test_another_form_of_one_table_changes_no_purchase(name, change, seed, choice):
    files = {name: [table] for name, table in draw_shop(seed).items()}
    files[name] = change(files[name][0], np.random.default_rng(choice))
    assert purchases(files) == usual_purchases(seed)
    assert len(usual_purchases(seed)) == len(UNITS)


@settings(max_examples=5)
@given(seed=st.integers(0, 2**32))
def test_stock_and_purchases_may_be_lists_of_files(seed):
    tables, rng, scenario = draw_shop(seed), np.random.default_rng(seed), shop(list(UNITS))
    whole = pws.read_stock(tables["stock"], scenario, purchases=tables["purchases"])
    stock, bought = (split(tables[name], rng) for name in ("stock", "purchases"))
    stock[0] = stock[0].rename({"item": "SKU", "on_hand": "Qty on hand"})
    parts = pws.read_stock(stock, scenario, purchases=bought)
    assert (parts.on_hand == whole.on_hand).all()
    assert (parts.owed == whole.owed).all()
    assert sorted(parts.dated_inbound.tolist()) == sorted(whole.dated_inbound.tolist())


def test_a_line_that_stands_in_two_files_is_in_doubt():
    table = draw_shop(0)["stock"]
    with pytest.warns(pws.InputWarning, match="the same line is also in the stock table, row"):
        stock = pws.read_stock([table, table.head(1)], shop(list(UNITS)))
    assert stock.withheld.tolist() == [0]
