"""A column's record is all that the classes, the readers and the writers need."""

import inspect
import pickle

import numpy as np
import pytest

import pws
from pws.model.columns import items, network

SAMPLES = {"text": ["=mug, 'blue'", ""], "date": np.array(["2027-03-01", "NaT"], "datetime64[D]")}


@pytest.mark.parametrize(
    ("kind", "fields"),
    [(pws.Items, items.FIELDS), (pws.Network, (*network.FIELDS, network.DISPATCH_DAYS))],
)
def test_each_record_is_a_documented_keyword(kind, fields):
    names = {field.name for field in fields}
    others = {"order_days", "names", "regions", "primaries", "serves"}
    assert set(inspect.signature(kind).parameters) - others == names
    assert all(f"{name}: " in kind.__doc__ for name in names)


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize("column", items.PLAIN, ids=lambda column: column.name)
def test_a_plain_column_survives_saving_selecting_and_pickling(column, format, tmp_path):
    values = SAMPLES.get(column.kind, [0.8, 0.9] if column.fraction else [2, 3])
    values = [True, False] if column.name == "stocked" else values
    cost = None if column.name.endswith("fill_rate") else 25
    given = pws.Items(1, cost, 3, 7, **{column.name: values})
    demand = pws.Demand(np.ones((2, 30)), [1], 0.2, 2, start_date="2027-01-04")
    pws.write_scenario(pws.Scenario(pws.Network([0]), given, demand), tmp_path, format)
    opened = pickle.loads(pickle.dumps(pws.read_scenario(tmp_path).select([1, 0])))
    np.testing.assert_array_equal(getattr(opened.items, column.name), values[::-1])
