"""`pws design` on a folder, and what it says of faulty tables."""

import json
import re

import numpy as np
import polars as pl
import pytest

import pws
from cli_support import run_pws
from design_support import steady_case

NETWORK = """primary,region,transit_days,share,last_mile_days
west,west,0,1,1
west,east,3,3,1
east,west,3,1,1
east,east,0,3,1
"""
ITEMS = """item,unit_cost,lead_days,cycle_days,primary,supplier,short_share,vmr,unit_volume
mug,20,7,7,west,Acme,0.3,2,1
</script>,30,7,14,west,Acme,0.3,2,1
"""
LANES = "supplier,primary,lead_days,freight_cost\nAcme,west,7,0.5\nAcme,east,9,0.1\n"


@pytest.fixture
def folder(tmp_path):
    weeks = np.datetime64("2027-01-04") + 7 * np.arange(20)
    rows = "".join(f"{item},{week},70\n" for item in ("mug", "</script>") for week in weeks)
    tables = {"network": NETWORK, "items": ITEMS, "forecast": "item,date,demand\n" + rows}
    tables |= {"lanes": LANES, "suppliers": "supplier,order_cost\nAcme,25\n"}
    (path := tmp_path / "shop").mkdir()
    for name, text in tables.items():
        (path / f"{name}.csv").write_text(text)
    return path


def designed(path, *options):
    out = path.parent / f"{path.name}-new"
    done = run_pws("design", path, "--out", out, *options)
    assert done.status == 0, done.err
    return out, done.out


@pytest.mark.parametrize("options", [(), ("--date-order", "dmy"), ("--format", "parquet")])
def test_the_folder_is_the_designed_scenario(folder, options):
    out, said = designed(folder, *options)
    expected, written = pws.design(folder), pws.read_scenario(out)
    assert written.items.primary.tolist() == [1, 1]
    assert written.items.lead_days.tolist() == [9, 9]
    assert written.suppliers.order_cost.tolist() == [25]
    assert (pws.plan(written).order_up_to == pws.plan(expected.scenario).order_up_to).all()
    assert f"{expected.saving:,.0f} a year" in said
    assert "0 a year" in designed(out)[1]


def test_the_changes_and_the_report_agree(folder):
    out, _ = designed(folder)
    assert (out / "forecast.csv").read_text() == (folder / "forecast.csv").read_text()
    changes = pl.read_csv(out / "changes.csv")
    assert changes["old_primary"].to_list() == ["west", "west"]
    assert changes["freight_saving"].to_list() == [0.4 * 3650] * 2
    page = (out / "report.html").read_text("utf-8")
    data = json.loads(re.search(r'application/json"[^>]*>(.*?)</script>', page, re.S)[1])
    items = data["sections"][-1]["tables"][0]["rows"]
    assert {row[0] for row in items} == {"mug", "</script>"}
    assert sum(row[-1] for row in items) == pytest.approx(changes["saving"].sum(), abs=0.05)


def test_customers_stay_where_they_are(folder):
    (folder / "network.csv").write_text(NETWORK.replace("east,east,0,3", "east,east,0,1"))
    share = pws.read_scenario(designed(folder)[0]).demand.region_share
    assert np.allclose(share, [0.25, 0.75])


def test_promises_allow_for_the_last_mile(folder):
    """Three days are too few across the country, but only because of the last mile's day."""
    (folder / "promises.csv").write_text("promised_days,class,quantity\n3,,3\n9,,6\n,Long,1\n")
    out, _ = designed(folder)
    short = pws.read_scenario(out).demand.short_share
    assert short[0].ravel() == pytest.approx([0.3 + 0.7 * 0.3, 0])
    assert "last_mile_days" in (out / "network.csv").read_text()


def test_a_workbook_holds_the_tables_too(tmp_path):
    import openpyxl

    scenario, lanes = steady_case(0, items=2, days=56)
    pws.write_scenario(scenario, path := tmp_path / "shop.xlsx")
    book = openpyxl.load_workbook(path)
    sheet = book.create_sheet("Lanes")
    for row in [list(lanes), *pl.DataFrame(lanes).rows()]:
        sheet.append(row)
    book.save(path)
    written = pws.read_scenario(designed(path)[0])
    assert (written.items.primary == pws.design(scenario, lanes=lanes).scenario.items.primary).all()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "lanes",
            LANES + "Acne,west,7,1\n",
            "row 4, column supplier: 'Acne' .* Did you mean 'Acme'",
        ),
        (
            "lanes",
            LANES + "Acme,north,7,1\n",
            "row 4, column primary: 'north' is not in the network",
        ),
        ("lanes", LANES + "Acme,west,8,1\n", "row 4, .* is also in row 2"),
        (
            "lanes",
            LANES.replace("0.1", ""),
            "row 3, column freight_cost: .* or 0 if freight is free",
        ),
        ("lanes", LANES.replace("9,", "-9,"), "row 3, column lead_days"),
        ("primaries", "primary,capacity\nwest,-1\n", "row 2, column capacity"),
        (
            "primaries",
            "primary,capacity\nwest,1\neast,0\n",
            "row 2, column capacity: 1 cannot be met",
        ),
        ("primaries", "primary,max_daily_units\nwest,0\neast,0\n", "The least that would do is"),
        ("promises", "promised_days,class\n2,fast\n", "row 2, column class: 'fast' is no class"),
        ("promises", "region,promised_days\nwest,\n", "row 2, column promised_days: .* or a class"),
        ("items", ITEMS.replace("supplier", "description"), "'Acme' is the supplier of no item"),
    ],
)
def test_faults_name_the_place_and_leave_no_output(folder, name, text, message):
    (folder / f"{name}.csv").write_text(text)
    done = run_pws("design", folder, "--out", folder.parent / "new")
    assert done.status != 0
    assert re.search(message, done.err), done.err
    assert not (folder.parent / "new").exists()


def test_capacity_needs_volumes_and_lanes_need_suppliers():
    scenario, lanes = steady_case(0, unit_volume=None, supplier=None)
    with pytest.raises(pws.InputError, match=r"(?s)'s0' is not in the items table.*unit_volume"):
        pws.design(scenario, lanes=lanes, primaries={"primary": ["west"], "capacity": [9]})


def test_the_input_is_not_replaced(folder):
    assert "give another --out" in run_pws("design", folder, "--out", folder).err


@pytest.mark.filterwarnings("ignore::pws.InputWarning")
def test_a_fit_passes_on_the_promises_of_its_orders(folder):
    """Once moved, items have the short shares that a fit at their new primary gives them."""
    days = np.datetime64("2026-10-01") + np.arange(60)
    kinds = [("3", ""), ("3", ""), ("9", ""), ("1", "long"), ("", "short")]
    lines = [f"{d},mug,2,{r},{p},{c}\n" for d in days for r in ("west", "east") for p, c in kinds]
    orders = folder.parent / "orders.csv"
    orders.write_text("date,item,quantity,region,promised_days,class\n" + "".join(lines))

    def fitted(primary):
        items, out = folder.parent / "items.csv", folder.parent / primary
        items.write_text(f"item,primary,supplier,unit_cost\nmug,{primary},Acme,20\n")
        terms = ("--lead-days", 7, "--cycle-days", 7, "--network", folder / "network.csv")
        done = run_pws("fit", orders, "--items", items, *terms, "--out", out)
        assert done.status == 0, done.err
        return out

    moved, _ = designed(fitted("west"), "--lanes", folder / "lanes.csv")
    short, refitted = (pws.read_scenario(p).demand.short_share for p in (moved, fitted("east")))
    assert short[0].ravel() == pytest.approx([0.6, 0.2])
    assert short == pytest.approx(refitted)
