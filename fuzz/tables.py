"""Fuzzes the table readers with atheris: any file must give a result or an InputError.

python fuzz/tables.py CORPUS -max_total_time=60     seeds the folder CORPUS, and fuzzes
python fuzz/tables.py crash-...                     repeats a finding

An input's first byte picks a table, and the rest is that table's file. The others stay valid.
"""

import contextlib
import gzip
import io
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import atheris
import polars as pl

with atheris.instrument_imports(include=["pws"]):
    import pws
    import pws.io.formats.archive
    import pws.io.formats.delimited
    import pws.io.formats.parquet
    import pws.io.formats.workbook
    from pws.ingest.arguments import Arguments
    from pws.ingest.design import read_design_tables
    from pws.ingest.scenario import read_scenario
    from pws.ingest.shop_data import read_shop
    from pws.io.parsing.reading import Reading
    from pws.shop.folder.settings import FILE_NAME, read_settings
    from pws.shop.folder.sources import reading_of

EXPORTS = Path(__file__).parents[1] / "tests" / "exports"


def exported(table):
    """The first rows of each system's sample."""
    texts = (path.read_text("utf-8") for path in sorted(EXPORTS.glob(f"*/{table}.*")))
    return ["".join(text.splitlines(keepends=True)[:8]) for text in texts]


SAMPLES = {
    "network": ["primary,region,transit_days,share,grace_days\nhub,w,2,25%,1\nhub,e,0,0.75,\n"],
    "items": [
        "item,unit_cost,lead_days,cycle_days,short_share,vmr,first_order,case_pack,supplier\n"
        'a,"1,234.5",3,7,0.2,1.5,2027-01-05,6,Kiln\né,$4.5,0,7,12%,2.25,,,\n'
    ],
    "forecast": [
        "item,date,demand\na,2027-01-04,70\na,2027-01-11,7\né,2027-01-04,1e1\né,2027-01-11,0\n",
        "item,region,date,demand,vmr\na,w,31/01/2027,7,2\né,e,7 Feb 2027 10:00,1.5,\n",
        "item,Jan 2027,Feb 2027\na,310,280\né,31,\nTotal,341,280\n",
        "unique_id,ds,m,m-lo-80,m-hi-80\na,2027-01-04,7,2,12\né,2027-01-05,1,0,4\n",
    ],
    "calendar": ["item,date\na,2027-01-04\na,2027-01-08\n"],
    "suppliers": ["supplier,min_order_value,order_cost,work_days\nKiln,500,20,Mon-Fri\n"],
    "prices": ["item,min_quantity,unit_cost\na,100,1100\na,500,990.5\n"],
    "closures": ["who,start,end\nKiln,2027-01-05,2027-01-08\nhub,2027-01-11,2027-01-11\n"],
    "lanes": ["supplier,primary,lead_days,freight_cost\nKiln,hub,5,0.25\n"],
    "primaries": ["primary,capacity,max_daily_units\nhub,1000,200\n"],
    "stock": [
        "item,warehouse,on_hand,inbound,owed,inbound_due\na,hub,5,9,0,2027-01-06\né,w,-1,,2,\n",
        *exported("stock"),
    ],
    "purchases": ["item,quantity,received,due_date\na,9,2,2027-01-06\n", *exported("purchases")],
    "places": ["location,warehouse\nReno,w\nShowroom,\n"],
    "orders": [
        "date,item,region,quantity,class\n2027-01-04 09:30,a,w,3,short\n46400,é,e,-1,\n",
        "order,date,item,quantity,uom,Stage\n1,2027-01-04,set,2,Dozen,paid\n,,a,1,each,\n",
        "date,a,é,Total\n2027-01-04,2,,2\n2027-01-05,1,-,1\n",
        "item,2027-01-04,2027-01-11,2027-01-18,2027-01-25\na,7,0,3,9\n",
        *exported("orders"),
    ],
    "regions": ["destination,country,region\nCalifornia,US,w\n,DE,e\n*,,e\n"],
    "modes": ["mode,class\nAir,short\nSea,long\nOther,\n"],
    "bundles": ["bundle,item,quantity\nset,a,2\nset,pair,1\npair,é,2\n"],
    "stockouts": [
        "item,start,end\na,2027-01-04,2027-01-05\n",
        "item,2027-01-04,2027-01-05\na,1,0\n",
    ],
    "events": [
        "item,start,end,name,lift\na,2027-01-04,2027-01-05,Sale,2\n,2027-02-01,2027-02-02,,\n"
    ],
    "settings": [
        'format = 1\n[orders]\nfile = "orders.csv"\n[reading]\ntime_zone = "Europe/Berlin"\n'
        '[[layouts]]\nname = "Till"\ncolumns = { item = "PLU" }\nstatuses = { X = "failed" }\n'
    ],
}
TABLES = list(SAMPLES)
VALID = {name: pl.read_csv(SAMPLES[name][0].encode(), infer_schema=False) for name in TABLES[:3]}
SCENARIO = read_scenario(VALID)
HISTORY = {
    "orders": {
        "date": ["2027-01-04", "2027-01-05"],
        "item": ["a", "set"],
        "quantity": [3, 1],
        "region": ["CA", "Texs"],
        "class": ["Air", "Sea"],
    },
    "network": VALID["network"],
    **{name: pl.read_csv(SAMPLES[name][0].encode()) for name in ("regions", "modes", "bundles")},
}
STOCK = {"item": ["a", "é"], "location": ["hub", "w"], "on_hand": [5, 1]}


def saved_forms(text):
    """The table as each kind of file."""
    yield from (text.encode(), gzip.compress(text.encode()), text.encode("utf-16"))
    frame = pl.read_csv(text.encode(), separator="\t" if "\t" in text else ",")
    yield frame.write_csv(separator=";").replace(".", ",").encode("cp1252", "replace")
    for write in (frame.write_parquet, frame.write_excel):
        file = io.BytesIO()
        write(file)
        yield file.getvalue()
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for part in ("export_1.csv", "export_2.csv"):
            archive.writestr(part, text)
    yield file.getvalue()


def seed(corpus):
    corpus.mkdir(parents=True, exist_ok=True)
    for code, table in enumerate(TABLES):
        files = (file for text in SAMPLES[table] for file in saved_forms(text))
        files = map(str.encode, SAMPLES[table]) if table == "settings" else files
        for number, file in enumerate(files):
            (corpus / f"{table}-{number}").write_bytes(bytes([code]) + file)


def read(data, path):
    if not data:
        return
    table = TABLES[data[0] % len(TABLES)]
    path.write_bytes(data[1:])
    with contextlib.suppress(pws.InputError):
        if table == "stock":
            pws.read_stock(path, SCENARIO, missing="empty")
        elif table in ("purchases", "places"):
            pws.read_stock(STOCK, SCENARIO, **{table: path})
        elif table in ("orders", "regions", "modes", "bundles", "stockouts", "events"):
            read_shop(Arguments(**HISTORY | {table: path}, lead_days=3, cycle_days=7), Reading())
        elif table in ("lanes", "primaries"):
            read_design_tables({table: path}, SCENARIO, Reading(), None)
        elif table == "settings":
            reading_of(read_settings(path.replace(path.with_name(FILE_NAME)).parent))
        else:
            read_scenario(VALID | {table: path})


if __name__ == "__main__":
    warnings.simplefilter("ignore", pws.InputWarning)
    if not Path(sys.argv[1]).is_file():
        seed(Path(sys.argv[1]))
    with tempfile.TemporaryDirectory() as folder:
        atheris.Setup(sys.argv, lambda data: read(data, Path(folder, "table.csv")))
        atheris.Fuzz()
