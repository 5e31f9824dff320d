"""Each fault is refused with its file, row, column and cure."""

import datetime

import polars as pl
import pytest

import pws
from pws.ingest.forecast.periods import find_horizon
from pws.ingest.scenario import read_bucket
from tables_support import FORECAST, ITEMS, NETWORK, refusal, write_tables


def with_column(text, name, *values):
    lines = zip(text.splitlines(), [name, *values], strict=True)
    return "".join(f"{line},{value}\n" for line, value in lines)


CALENDAR = "item,date\n007,2027-01-05\n"
FAULTS = [
    (
        "items",
        ITEMS.replace("4.5,0", "0,0"),
        "items.csv, row 3, column unit_cost: 0 is not allowed",
    ),
    (
        "items",
        ITEMS.replace(",3,", ",3.5,"),
        "row 2, column lead_days: 3.5 is not allowed. Give whole",
    ),
    ("items", ITEMS.replace(",3,", ",731,"), "limit of 730"),
    ("items", ITEMS.replace("2.25", "10001"), "limit of 10,000"),
    ("items", ITEMS.replace("2.25", ""), "row 3, column vmr: the cell has no value"),
    ("items", ITEMS.replace(",7,", ",,", 1), "row 2, column cycle_days: the item has no cycle"),
    ("items", ITEMS.replace("café", "007"), "row 3, column item: item '007' is also in row 2"),
    ("items", ITEMS.replace("lead_days", "leed days"), "no column lead_days. Is it 'leed days'?"),
    ("items", ITEMS.replace("vmr", "vrm"), "no column 'vrm'. Did you mean vmr?"),
    ("items", ITEMS.replace("vmr", "note"), "no column vmr, nor in"),
    ("items", ITEMS.replace("1234.5", "1,234.5"), "row 2: it has 7 cells and the header has 6"),
    ("items", ITEMS.replace("café", '"café'), "row 3: its quotes do not pair up"),
    ("items", ITEMS + "new,1,1,7,0,1\n", "row 4, column item: 'new' has no row in"),
    ("items", with_column(ITEMS, "Unit Cost", 1, 2), "columns 2 and 7 are both called"),
    ("items", with_column(ITEMS, "holding_rat", 1, 1), "Did you mean holding_rate?"),
    ("items", with_column(ITEMS, "holding_rate", 20, ""), "For 20%, write 0.2 or 20%."),
    ("items", with_column(ITEMS, "fill_rate", "", 95), "For 95%, write 0.95 or 95%."),
    ("items", with_column(ITEMS, "backorder_ratio", 1e7, 1), "limits of 0.01 and 1,000,000"),
    (
        "items",
        with_column(ITEMS, "primary", "hub", "Hub"),
        "not in the network. Did you mean 'hub'?",
    ),
    ("items", with_column(ITEMS, "first_order", "2027-01-03", ""), "starts on 2027-01-04"),
    (
        "items",
        with_column(with_column(ITEMS, "fill_rate", 0.9, 0.9), "backorder_ratio", "", 9),
        "row 3, column backorder_ratio: the item has both fill_rate and backorder_ratio. Drop",
    ),
    ("items", "", "items.csv: it is empty"),
    ("items", ITEMS.split("\n")[0], "no rows below the header"),
    ("items", None, "has no items table"),
    (
        "network",
        NETWORK + "hub,west,1,0\n",
        "row 4, column region: primary 'hub' with region 'west'",
    ),
    ("network", NETWORK + "other,west,1,1\n", "items.csv: there is no column primary"),
    ("network", NETWORK.replace("0.25", ""), "each region of primary 'hub' needs a share"),
    ("network", NETWORK + "".join(f"hub,{r},1,1\n" for r in range(255)), "limit of 256"),
    (
        "forecast",
        FORECAST.replace("007", "7", 1),
        "'7' is not in the items table. Did you mean '007'?",
    ),
    (
        "forecast",
        FORECAST.replace("1400", "2e9"),
        "row 3, column demand: 2000000000 is not allowed",
    ),
    ("forecast", FORECAST.replace("1400", "7000001"), "row 3, column demand: with 7000001"),
    ("forecast", FORECAST.replace("1400", "-1"), "row 3, column demand: -1 is not allowed"),
    ("forecast", FORECAST.replace("01-11", "02-30", 1), "'2027-02-30' cannot be read as a date"),
    (
        "forecast",
        FORECAST.replace("01-11", "01-12", 1),
        "row 3, column date: 2027-01-12 is on another",
    ),
    (
        "forecast",
        FORECAST.replace("2027", "2207", 1),
        "row 2, column date: the date is not in the years",
    ),
    ("forecast", FORECAST.replace("2027", "2072", 1), "row 2, column date: the forecast runs from"),
    (
        "forecast",
        FORECAST + "café,2027-01-11,15\n",
        "row 10, column demand: item 'café' has 2027-01-11 twice, with 15 here and 14 in row 7",
    ),
    (
        "forecast",
        with_column(FORECAST, "region", *["west"] * 7, "mars"),
        "'mars' is not in the network",
    ),
    (
        "forecast",
        with_column(FORECAST, "region", *["west"] * 7, ""),
        "row 9, column region: the cell",
    ),
    ("calendar", CALENDAR, "calendar.csv, row 2, column date: the item has fewer than two"),
    ("calendar", CALENDAR + "007,2030-01-01\n", "limit of 730"),
]


@pytest.mark.parametrize(("table", "text", "message"), FAULTS, ids=[f[2][-40:] for f in FAULTS])
@pytest.mark.filterwarnings("ignore:.*the numbers in")
def test_fault(table, text, message, tmp_path):
    assert message in refusal(tmp_path, **{table: text})


def test_faults_of_several_tables_come_at_once_and_once_each(tmp_path):
    lines = refusal(
        tmp_path,
        network=NETWORK.replace("west,2", "west,-2"),
        items=ITEMS.replace(",3,", ",soon,").replace("2.25", "-1"),
        forecast=FORECAST.replace("1400", "lots"),
    ).splitlines()
    places = [line.removeprefix(str(tmp_path))[1:].split(":")[0] for line in lines]
    assert places == [
        "network.csv, row 2, column transit_days",
        "items.csv, row 2, column lead_days",
        "items.csv, row 3, column vmr",
        "forecast.csv, row 3, column demand",
    ]


def test_rows_are_counted_as_a_spreadsheet_shows_them(tmp_path):
    items = "Title\n\n" + ITEMS.replace("\ncafé,4.5", "\n\ncafé,free")
    assert "row 6, column unit_cost" in refusal(tmp_path, items=items)


def test_a_fault_in_many_rows_is_counted(tmp_path):
    message = refusal(tmp_path, forecast=with_column(FORECAST, "vmr", *["x"] * 8))
    assert message.count("\n") == 2
    assert message.endswith("Likewise in 5 more rows.")


def test_two_files_for_one_table(tmp_path):
    (tmp_path / "Items.TSV").write_text(ITEMS)
    assert "two items tables" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("items", ITEMS.replace("2.25", "0.5"), "row 3, column vmr: .* Planned as 1 .Poisson."),
        ("items", with_column(ITEMS, "holding_rate", 2, ""), "over 100% a year for '007'"),
        ("network", with_column(NETWORK, "holding_premium", 25, 0), "For 25% dearer, write 0.25"),
        ("forecast", FORECAST.replace("café,2027-01-25,28\n", ""), "stop early .'café'"),
        (
            "forecast",
            FORECAST.replace("01-25", "02-01"),
            "no item has a row for 1 week .2027-01-25",
        ),
        ("forecast", FORECAST + "café,2027-01-11,14\n", "ignored 1 row with the same item"),
        ("calendar", CALENDAR + "007,2027-01-12\n007,2026-01-01\n", "ignored 1 order day before"),
        ("calender", CALENDAR, "no calendar table. Did you mean the file 'calender'"),
    ],
)
def test_warning(table, text, message, tmp_path):
    with pytest.warns(pws.InputWarning, match=message):
        pws.read_scenario(write_tables(tmp_path, **{table: text}))


@pytest.mark.filterwarnings("ignore:.*stop early")
def test_a_bucket_keeps_its_good_items_and_names_each_bad_one():
    names = ["good", "free", "twice", "negative", "unforecast", "also good"]
    items = {"item": names, "unit_cost": [1, 0, 1, 1, 1, 2]}
    items = pl.DataFrame(items).with_columns(lead_days=1, cycle_days=7, short_share=0, vmr=1)
    days = [datetime.date(2027, 1, day) for day in (4, 11, 18)]
    rows = [("twice", 1), ("twice", 2), ("negative", -1), ("stranger", 1), ("free", 1)]
    rows += [("good", 7), ("also good", 14)]
    forecast = pl.DataFrame(rows, ["item", "demand"], orient="row").with_columns(date=days[1])
    sources = {"network": pl.read_csv(NETWORK.encode()), "items": items, "forecast": forecast}

    scenario, faults = read_bucket(sources, find_horizon(days))
    assert scenario.items.names == ("good", "also good")
    assert scenario.demand.mean[1].tolist() == [0] * 7 + [2] * 7 + [0] * 7
    assert set(faults) == {"free", "twice", "negative", "unforecast", "stranger"}
    assert "unit_cost: 0 is not allowed" in faults["free"]

    scenario, faults = read_bucket(sources | {"forecast": forecast.clear()}, find_horizon(days))
    assert (scenario, set(faults)) == (None, set(names))


def test_two_spellings_of_one_warehouse_are_named(tmp_path):
    twins = "network.csv, row 3, column primary: 'hub' and 'HUB' (row 2) count as two"
    message = refusal(tmp_path, network=NETWORK.replace("hub", "HUB", 1))
    assert twins in message
    assert "items.csv" not in message
    for name, other in (("West", "west"), ("Hub", "hub")):
        with pytest.warns(pws.InputWarning, match=f"column region: '{name}' and '{other}'"):
            pws.read_scenario(write_tables(tmp_path, network=NETWORK.replace("east", name)))
    items = ITEMS.replace("\n", ",HUB\n").replace("HUB", "primary", 1)
    assert "'HUB' is not in the network. Did you mean 'hub'?" in refusal(tmp_path, items=items)


def test_a_lead_time_in_weeks_is_not_passed_over():
    orders, network = pws.example_orders(items=2, days=60)
    items = {"item": ["SKU-0001"], "Lead time (weeks)": [6]}
    with pytest.raises(pws.InputError, match="count days"):
        pws.fit(orders, network, items=items, lead_days=7, cycle_days=7)
