"""Bundles, destinations, shipping modes and units: the tables that say what a line means."""

import numpy as np
import polars as pl
import pytest

import pws
from forms_support import FORMS
from history_support import TERMS, date
from pws.ingest.arguments import Arguments
from pws.ingest.cleaning.records import read_records
from pws.ingest.cleaning.sales import SHORT
from pws.io.parsing.reading import Reading

NETWORK = pl.DataFrame({"primary": "east", "region": ["east", "west"], "transit_days": [0, 2]})
TABLES = {
    "orders": "date,item,quantity,region,class\n"
    "2027-01-13,set,2,Québec,Air\n2027-01-14,007,1.5,Texas,Sea\n2027-01-15,café,4,CA,Sea\n",
    "bundles": "bundle,item,quantity\nset,café,0.5\nset,pair,3\npair,007,2\n",
    "regions": "destination,country,region\nQuébec,CA,west\nCalifornia,US,west\nTexas,US,east\n",
    "modes": "mode,class,remark\nAir,short,dear\nSea,long,slow\n",
}


def read(orders, **options):
    return read_records(Arguments(orders, **TERMS, **options), Reading())


def lines_of(**columns):
    return pl.DataFrame({"date": date(0), "item": "mug", "quantity": 1, **columns})


def sold(records):
    lines = records.lines
    names = [records.names[item] for item in lines.item]
    return list(zip(names, lines.region, lines.kind == SHORT, lines.units, strict=True))


# A table of names alone has no units to state.
@pytest.mark.parametrize("form", [*sorted(FORMS.keys() - {"units"}), "parquet", "xlsx"])
def test_each_saved_form_gives_the_same_lines(form, tmp_path):
    for name, text in TABLES.items():
        if form in FORMS:
            data = FORMS[form](text)
            (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        else:
            frame = pl.read_csv(text.encode(), infer_schema=False)
            with (tmp_path / name).open("wb") as file:
                (frame.write_parquet if form == "parquet" else frame.write_excel)(file)
    records = read(network=NETWORK, **{name: tmp_path / name for name in TABLES})
    assert sold(records) == [
        ("007", 0, False, 1.5),
        ("007", 1, True, 12),
        ("café", 1, True, 1),
        ("café", 1, False, 4),
    ]


def test_a_cancelled_bundle_takes_back_its_parts_and_is_not_planned():
    days = [date(day) for day in (*range(28), 27)]
    orders = lines_of(date=days, item="set", quantity=[2] * 28 + [-2])
    bundles = {"bundle": ["set"], "item": ["mug"], "quantity": [3]}
    fitted = pws.fit(orders, bundles=bundles, **TERMS)
    assert fitted.scenario.item_names == ("mug",)
    assert fitted.account.used == 27 * 6 == sum(units for _, units in fitted.account.rows()[:-1])


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("bundles", "bundle,item,quantity\na,b,1\nb,A,1\n", "row .*part of itself"),
        ("bundles", "bundle,item,quantity\na,b,1\na,b,2\n", "row 3.*also in row 2"),
        ("bundles", "bundle,item,quantity\na,b,0\n", "row 2, column quantity"),
        ("bundles", "bundle,item,quantity,unit\na,b,1,pcs\na,c,500,g\n", "row 3.*not converted"),
        ("regions", "destination,region\nTexas,wets\n", "row 2.*Did you mean 'west'"),
        ("regions", "destination,region\nTexas,west\nTexas,east\n", "row 3.*also in row 2"),
        ("modes", "mode,class\nAir,quick\n", "row 2.*Write short or long"),
        ("modes", "mode,class\nAir,short\nAIR,long\n", "row 3.*both short and long"),
    ],
)
def test_a_fault_is_named_with_its_row(table, text, message, tmp_path):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(pws.InputError, match=message):
        read(lines_of(region=["east"]), network=NETWORK, **{table: tmp_path / "table.csv"})


@pytest.mark.parametrize(
    ("state", "country", "region"),
    [
        *[(state, "US", 1) for state in ("CA", "ca", "Calif.", "Californai", "California (US)")],
        ("WA", "USA", 1),
        ("WA", "Australia", 0),
        ("Nevada", "United States", 0),
        (None, "DE", 1),
        ("Bayern", "Deutschland", 1),
        (None, None, 0),
    ],
)
def test_the_narrowest_row_serves_a_destination(state, country, region):
    regions = {
        "destination": ["California", "Washington", None, None, "*"],
        "country": ["US", "US", "US", "Germany", None],
        "region": ["west", "west", "east", "west", "east"],
    }
    orders = lines_of(region=["Texas", state], country=["US", country], quantity=[1, 2])
    lines = read(orders, network=NETWORK, regions=regions, short_share=0.2).lines
    assert lines.region[lines.units == 2] == region


def test_lines_without_a_destination_follow_their_items_shares():
    orders = pl.concat(
        [
            lines_of(date=[date(n % 30) for n in range(1000)], region=["east", "west"] * 500),
            lines_of(date=[date(n % 30) for n in range(1000)], item="pen", region="west"),
            *(lines_of(item=[item] * 80, region=None) for item in ("mug", "pen")),
        ],
        how="vertical_relaxed",
    )
    lines = read(orders, network=NETWORK, short_share=0.2).lines
    assert np.bincount(2 * lines.item + lines.region) == pytest.approx([540, 540, 0, 1080], abs=1)


@pytest.mark.parametrize(
    ("columns", "units"),
    [
        ({"unit": ["kg", "kg", "g"], "quantity": [1, 1, 500]}, 2.5),
        ({"unit": ["Dozen", "Dozen"]}, 2),
        ({"unit": ["Dozen", "Dozen"], "stock_unit": "Each"}, 24),
        ({"unit": ["Box", "Nos"], "unit_factor": [10, 1]}, 11),
        ({"unit": ["Pair", "Nos"], "unit_factor": [None, 1]}, 3),
        ({"unit": ["Box of 6", None]}, 7),
    ],
)
def test_an_items_lines_are_brought_to_one_unit(columns, units):
    assert read(lines_of(**columns)).lines.units.sum() == units


def test_an_item_in_units_that_do_not_convert_does_not_stop_the_others():
    orders = lines_of(item=["egg", "egg", "mug", "pen"], unit=["Each", "Tray", "Each", "Tray"])
    with pytest.warns(pws.InputWarning, match="'egg' is counted in both 'Tray' and 'Each'"):
        records = read(orders)
    assert [name for name, *_ in sold(records)] == ["mug", "pen"]
