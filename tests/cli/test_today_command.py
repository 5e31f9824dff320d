import pytest

import pws
from cli_support import run_pws
from tables_support import NETWORK, write_tables

STOCK = "item,warehouse,on_hand,inbound,owed\n007,hub,30,5,\n007,west,1,,4\n007,east,0,,2\n"
BOTH = STOCK + "café,hub,900,,\n"


@pytest.fixture
def today(tmp_path):
    def today(stock, *options, date="2027-01-04", **tables):
        folder = write_tables(tmp_path / "in", stock=stock, **tables)
        files = ["--stock", folder / "stock.csv", "--out", tmp_path / "out"]
        myopic = ["--method", "myopic", "--allocation", "myopic"]
        ran = run_pws("today", folder, *files, "--date", date, *myopic, *options)
        paths = (tmp_path / "out").glob("*.csv")
        return ran, {path.stem: path.read_text("utf-8-sig").splitlines() for path in paths}

    return today


def test_it_writes_purchases_transfers_and_exceptions(today, tmp_path):
    ran, tables = today(BOTH)
    plan = pws.plan(pws.read_scenario(tmp_path / "in"), method="myopic")
    bought, target = plan.order_up_to[0] - 30, pws.regional_targets(plan, [0, 1], 0)[:, 0]
    level = plan.order_up_to[0]
    header, purchase = tables["purchases"]
    assert header == (
        "item,primary,quantity,arrival_date,supplier,description,order_date,value,position,"
        "order_up_to,reason"
    )
    assert purchase.startswith(
        f"007,hub,{bought},2027-01-07,,,2027-01-04,{bought * 1234.5},30,{level},"
    )
    assert tables["transfers"] == [
        "item,primary,region,quantity,date",
        f"007,hub,west,{target[0] + 3},2027-01-04",
        "007,hub,east,2,2027-01-04",
        f"café,hub,west,{target[1]},2027-01-04",
    ]
    assert tables["exceptions"][0] == "item,kind,warehouse,date,units,cost,note"
    assert any(row.startswith("café,excess,hub,2027-01-04,") for row in tables["exceptions"])
    assert f"{bought:,} units of 1 item, worth {bought * 1234.5:,.2f}" in ran.out


def test_a_quiet_day_writes_headers(today):
    ran, tables = today("item,warehouse,on_hand\n007,west,2500\ncafé,west,12\n", date="2027-01-05")
    assert (ran.status, len(tables["purchases"]), len(tables["transfers"])) == (0, 1, 1)


def test_a_warehouse_is_not_sent_its_own_stock(today):
    stock = "item,warehouse,on_hand,owed\n007,east,10,10\n007,west,0,10\ncafé,east,0,\n"
    _, tables = today(stock, network=NETWORK.replace("hub", "east"))
    assert [row for row in tables["transfers"] if "007" in row] == ["007,east,west,5,2027-01-04"]


@pytest.mark.parametrize(
    ("missing", "status", "bought"), [("error", 2, 0), ("skip", 0, 0), ("empty", 0, 1)]
)
@pytest.mark.filterwarnings("default::pws.InputWarning")
def test_a_missing_item_is_named(today, missing, status, bought):
    ran, tables = today(STOCK, "--missing", missing)
    assert (ran.status, "'café'" in ran.err) == (status, True)
    assert sum("café" in row for row in tables.get("purchases", [])) == bought


@pytest.mark.parametrize(
    ("stock", "date", "words"),
    [
        (BOTH, "2028-01-01", "outside the forecast"),
        (BOTH, "tomorrow", "such as 2027-01-04"),
        (BOTH.replace("hub", "depot"), "2027-01-04", "stock.csv, row 2, column warehouse"),
        (BOTH + BOTH, "2027-01-04", "also in row 5"),
    ],
)
def test_bad_input_writes_nothing(today, stock, date, words):
    ran, tables = today(stock, date=date)
    assert (ran.status, tables) == (2, {})
    assert words in ran.err
