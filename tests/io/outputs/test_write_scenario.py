"""What pws writes, it reads back."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from tables_support import CASE_NAMES, CASES, ITEMS, write_tables

AWKWARD = [
    "=1+1",
    "+A1",
    "-2",
    "@SUM(1)",
    "'=quoted",
    "'plain",
    'a,"b"',
    "007",
    "1E5",
    "NA",
    "<r>x</r>",
    "2027-01-04",
    "{=1}",
]


def named(names):
    return pws.Scenario(
        pws.Network([1, 0], regions=["=west", "NA"]),
        pws.Items(0.01, 0.25, 1, 3, names=names),
        pws.Demand(np.full((len(names), 8), 2.0), [0.5, 0.5], 0.2, 1.5, start_date="2027-01-04"),
    )


@pytest.mark.parametrize("target", ["csv", "parquet", "book.xlsx"])
@pytest.mark.parametrize("case", CASE_NAMES)
def test_a_written_scenario_plans_alike(case, target, tmp_path):
    scenario = pws.read_scenario(CASES / case)
    pws.write_scenario(scenario, tmp_path / target, target.rpartition(".")[2])
    before, after = (
        pws.plan(s, method="myopic") for s in (scenario, pws.read_scenario(tmp_path / target))
    )
    assert pws.to_frame(after)[:, :4].equals(pws.to_frame(before)[:, :4])
    np.testing.assert_allclose(after.expected_cost, before.expected_cost, rtol=1e-9)


def test_buying_terms_pass_through_and_blanks_take_defaults(tmp_path):
    terms = "fill_rate,short_fill_rate,case_pack,min_order,transfer_pack,lead_days_sd,unit_volume"
    lines = zip(ITEMS.splitlines(), [terms, "95%,0.99,12,100,6,1.5,0.25", ",,,,,,"], strict=True)
    write_tables(tmp_path, items="".join(f"{line},{more}\n" for line, more in lines))
    pws.write_scenario(pws.read_scenario(tmp_path), tmp_path / "again")
    items = pws.read_scenario(tmp_path / "again").items
    found = np.transpose([getattr(items, name) for name in terms.split(",")])
    np.testing.assert_array_equal(
        found, [[0.95, 0.99, 12, 100, 6, 1.5, 0.25], [np.nan, np.nan, 1, 0, 1, 0, 0]]
    )
    np.testing.assert_allclose(items.backorder_cost, [np.nan, 25 * 4.5 * 0.2 / 365])


def test_a_price_in_another_currency_keeps_its_cost_of_holding(tmp_path):
    items = ITEMS.replace("\n", ",Kiln\n").replace("Kiln", "supplier", 1)
    suppliers = "supplier,currency,exchange_rate\nKiln,JPY,0.01\n"
    scenario = pws.read_scenario(write_tables(tmp_path, items=items, suppliers=suppliers))
    pws.write_scenario(scenario, tmp_path / "again")
    again = pws.read_scenario(tmp_path / "again").items
    assert again.unit_cost.tolist() == [1234.5, 4.5]
    np.testing.assert_allclose(again.holding_cost, np.array([12.345, 0.045]) * 0.2 / 365)


def test_a_primary_that_serves_some_regions(tmp_path):
    network = pws.Network([[1, 2], [3, 0]], serves=[[True, True], [True, False]])
    demand = pws.Demand(np.ones((3, 9)), [[0.5, 0.5], [0.25, 0.75], [1, 0]], 0.2, 2)
    pws.write_scenario(
        pws.Scenario(network, pws.Items(1, 9, 1, 2, primary=[0, 0, 1]), demand), tmp_path
    )
    again = pws.read_scenario(tmp_path)
    assert again.network.serves.tolist() == network.serves.tolist()
    assert again.demand.region_share.tolist() == demand.region_share.tolist()


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_names_stay_text_and_read_back(format, tmp_path):
    pws.write_scenario(named(AWKWARD), tmp_path, format)
    again = pws.read_scenario(tmp_path)
    assert (list(again.items.names), again.network.regions) == (AWKWARD, ("=west", "NA"))
    if format == "csv":
        with (tmp_path / "items.csv").open() as file:
            assert not any(row[0].startswith(tuple("=+-@")) for row in csv.reader(file))
    if format == "xlsx":
        cells = openpyxl.load_workbook(tmp_path / "items.xlsx").active["A"][1:]
        assert [(cell.value, cell.data_type) for cell in cells] == [(n, "s") for n in AWKWARD]


NAMES = st.text("-=+@'\",; \t\na0", min_size=1, max_size=5).filter(
    lambda name: name == name.strip()
)


@settings(max_examples=15)
@given(st.lists(NAMES, min_size=5, max_size=20, unique=True))
def test_any_name_reads_back_from_csv(tmp_path_factory, names):
    folder = tmp_path_factory.mktemp("names")
    pws.write_scenario(named(names), folder)
    assert list(pws.read_scenario(folder).items.names) == names


def test_an_older_table_beside_the_new_ones_is_pointed_out(tmp_path):
    (tmp_path / "calendar.csv").write_text("item,date\n")
    with pytest.warns(pws.InputWarning, match="calendar.csv was there before"):
        pws.write_scenario(named(["a"]), tmp_path)


def test_results_as_frames():
    plan = pws.plan(named(["007", "8"]))
    frame = pws.to_frame(plan)
    assert frame["item"].to_list() == ["007", "007", "8", "8"]
    assert [str(date) for date in frame["arrival_date"][:2]] == ["2027-01-05", "2027-01-08"]
    for library, kind in {"pandas": pd.DataFrame, "arrow": pa.Table}.items():
        other = pws.to_frame(plan, library)
        assert isinstance(other, kind)
        assert np.asarray(other["order_up_to"]).tolist() == plan.order_up_to.tolist()
    with pytest.raises(pws.InputError, match="choose 'polars'"):
        pws.to_frame(plan, "spreadsheet")
