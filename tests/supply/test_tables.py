"""The suppliers, prices and closures tables: their faults, their saved forms, and buckets."""

import pickle
import re

import numpy as np
import polars as pl
import pytest

import pws
from buckets_support import assert_matches
from pws.buckets import Job
from pws.io.outputs.write_scenario import scenario_frames
from pws.model.supply.weekdays import week_mask
from supply_support import decide, random_shop, shop


@pytest.fixture
def folder(tmp_path):
    scenario = shop([10, 30], days=42, names=["mug", "pen"], supplier=["Acme", "Bolt"])
    pws.write_scenario(scenario, tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("table", "text", "said"),
    [
        (
            "suppliers",
            "supplier,order_cost\nAcme,5\nBolt,\nZenith,5",
            "row 4.*no item.*remove the row",
        ),
        ("suppliers", "supplier,order_cost\nBolt,1\nAcmee,5", "row 3.*Did you mean 'Acme'"),
        ("suppliers", "supplier,order_cost\nAcme,5\nBolt,1\nAcme,6", "row 4.*row 2"),
        ("suppliers", "supplier,work_days\nAcme,\nBolt,5 days", "row 3.*work_days.*as Mon-Fri"),
        ("suppliers", "supplier,min_order_value\nAcme,-5\nBolt,", "row 2.*min_order_value.*from 0"),
        (
            "prices",
            "item,min_quantity,unit_cost\nmug,50,4\nmug,50,3",
            "row 3.*overlaps.*row 2.*Keep",
        ),
        (
            "prices",
            "item,min_quantity,unit_cost\nmug,90,4\nmug,50,3",
            "row 2.*row 3.*overlap.*Give",
        ),
        ("prices", "item,min_quantity,unit_cost\ncup,50,4", "row 2.*not in the items.*Correct"),
        ("closures", "who,start,end\nAcme,2027-02-09,2027-02-01", "row 2.*before it starts.*Give"),
        ("closures", "who,start,end\nZenith,2027-02-01,2027-02-09", "row 2.*neither.*remove"),
    ],
)
def test_a_fault_names_its_row_and_its_cure(folder, table, text, said):
    (folder / f"{table}.csv").write_text(text)
    with pytest.raises(pws.InputError) as caught:
        pws.read_scenario(folder)
    assert re.search(f"{table}.csv.*{said}", str(caught.value)), caught.value


@pytest.mark.parametrize(
    "text",
    ["Mon-Fri", "mon - fri", "Monday to Friday", "Mo\u2013Fr", "Mon,Tues,Wed-Fri", "weekdays"],
)
def test_ways_to_write_a_working_week(text):
    assert week_mask(text) == 0b0011111


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx", "pickle"])
def test_the_terms_come_back_as_they_were_stored(tmp_path, form):
    scenario = random_shop(5)
    assert scenario.prices is not None
    if form == "pickle":
        back = pickle.loads(pickle.dumps(scenario))
    else:
        pws.write_scenario(scenario, tmp_path, format=form)
        back = pws.read_scenario(tmp_path)
    for table in ("suppliers", "prices", "closures"):
        for name, values in vars(getattr(scenario, table)).items():
            found = getattr(getattr(back, table), name).tolist()
            assert found == (
                pytest.approx(values, nan_ok=True) if values.dtype == float else values.tolist()
            )
    assert back.network.dispatch_days.tolist() == scenario.network.dispatch_days.tolist()
    for day in range(7):
        np.testing.assert_array_equal(decide(back, 0, day)[1], decide(scenario, 0, day)[1])


@pytest.mark.parametrize(("result", "whole"), [("levels", pws.plan), ("simulation", pws.simulate)])
def test_buckets_keep_a_suppliers_items_together(result, whole):
    frames = scenario_frames(random_shop(5))
    terms = {name: frames[name] for name in ("suppliers", "prices", "closures")}
    arguments = (result, frames["network"], frames["forecast"]["date"].unique(), 5)
    with pytest.raises(pws.InputError, match="also give items="):
        Job(*arguments, **terms)
    job = pickle.loads(pickle.dumps(Job(*arguments, min_buckets=9, items=frames["items"], **terms)))
    parcels = pl.concat(
        pl.DataFrame(job.pack(name, frames[name])) for name in ("items", "forecast")
    )
    found = pl.concat(pl.DataFrame(job.run(part)) for part in parcels.partition_by("bucket"))
    assert_matches(found, whole(pws.read_scenario(frames)))


def test_the_reference_refuses_calendars():
    with pytest.raises(pws.InputError, match="no work_days"):
        pws.reference.plan(shop(1, suppliers=pws.Suppliers("Acme", work_days="Mon-Fri")))


def test_a_supplier_or_a_primary_that_is_spelt_in_two_ways_is_warned_of():
    items = {"item": ["a", "b"], "supplier": ["Kiln", "KILN."], "primary": ["hub", "hub."]}
    tables = {
        "network": {"primary": ["hub", "hub."], "region": ["a", "b"], "transit_days": [0, 0]},
        "items": pl.DataFrame(items).with_columns(unit_cost=1, lead_days=1, cycle_days=7),
        "forecast": {"item": ["a", "a", "b", "b"], "date": ["2027-01-04", "2027-01-05"] * 2,
                     "demand": [1] * 4, "vmr": [1] * 4, "short_share": [0] * 4},
    }  # fmt: skip
    with pytest.warns(pws.InputWarning):
        codes = {issue.code for issue in pws.read_scenario(tables).issues}
    assert codes >= {"twin_suppliers", "twin_warehouses"}
