"""What the items table gives reaches the scenario, and values for all fill only its gaps."""

import polars as pl
import pytest

import pws
from history_support import NETWORK, TERMS, date, draw_orders, steady
from pws.ingest.arguments import Arguments
from pws.ingest.cleaning.records import read_records
from pws.io.outputs.write_scenario import scenario_frames
from pws.io.parsing.reading import Reading
from pws.model.columns.items import ITEMS

ORDERS = draw_orders(steady(2, 70))
NAMES = {"primary": "home", "like": "i001"}


# These become the supplier's currency, the supplier and the unit cost.
SETTLED = ("item", "currency", "exported_supplier", "exported_cost")
PASSING = [column for column in ITEMS.columns if column.name not in SETTLED]


@pytest.mark.parametrize("column", PASSING, ids=lambda column: column.name)
def test_every_column_of_the_items_table_passes_through_a_fit(column):
    if column.kind == "number":
        value = next(number for number in (0.9, 3, 1) if column.rule.allows(number))
    else:
        value = NAMES.get(column.name, "007") if column.kind == "text" else date(100)
    value = 3 if column.name.endswith("vmr") else value  # Less than 1 is raised to 1.
    items = pl.DataFrame({"item": ["i000"], column.name: [value]})
    written = scenario_frames(pws.fit(ORDERS, NETWORK, items=items, **TERMS).scenario)
    table = written["items" if column.name in written["items"] else "forecast"]
    found = table.filter(item="i000")[column.name][0]
    assert found == (pytest.approx(value) if column.kind == "number" else value)


def test_an_item_with_its_own_service_takes_none_from_the_values_for_all():
    items = pl.DataFrame({"item": ["i000"], "fill_rate": [0.9]})
    values = {"backorder_ratio": 40, "holding_rate": 0.3}
    arguments = Arguments(ORDERS, items=items, item_values=values, **TERMS)
    table = read_records(arguments, Reading()).item_table.frame
    assert table.select("fill_rate", *values).rows() == [(0.9, None, 0.3), (None, 40, 0.3)]
