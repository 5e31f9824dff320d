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
from pathlib import Path

import atheris
import polars as pl

with atheris.instrument_imports(include=["pws"]):
    import pws
    import pws.tables.formats.delimited
    import pws.tables.formats.parquet
    import pws.tables.formats.workbook
    from pws.tables.inputs.orders.lines import read_orders
    from pws.tables.inputs.scenario import read_scenario
    from pws.tables.inputs.stock import read_stock
    from pws.tables.parsing.reading import Reading

SAMPLES = {
    "network": ["primary,region,transit_days,share,grace_days\nhub,w,2,25%,1\nhub,e,0,0.75,\n"],
    "items": [
        "item,unit_cost,lead_days,cycle_days,short_share,vmr,first_order,case_pack\n"
        'a,"1,234.5",3,7,0.2,1.5,2027-01-05,6\né,$4.5,0,7,12%,2.25,,\n'
    ],
    "forecast": [
        "item,date,demand\na,2027-01-04,70\na,2027-01-11,7\né,2027-01-04,1e1\né,2027-01-11,0\n",
        "item,region,date,demand,vmr\na,w,31/01/2027,7,2\né,e,7 Feb 2027 10:00,1.5,\n",
        "item,Jan 2027,Feb 2027\na,310,280\né,31,\nTotal,341,280\n",
        "unique_id,ds,m,m-lo-80,m-hi-80\na,2027-01-04,7,2,12\né,2027-01-05,1,0,4\n",
    ],
    "calendar": ["item,date\na,2027-01-04\na,2027-01-08\n"],
    "stock": [
        "item,warehouse,on_hand,inbound,owed,inbound_due\na,hub,5,9,0,2027-01-06\né,w,-1,,2,\n"
    ],
    "orders": ["date,item,region,quantity,class\n2027-01-04 09:30,a,w,3,short\n46400,é,e,-1,\n"],
}
TABLES = list(SAMPLES)
VALID = {name: pl.read_csv(SAMPLES[name][0].encode(), infer_schema=False) for name in TABLES[:3]}
SCENARIO = read_scenario(VALID)


def saved_forms(text):
    """The table as each kind of file."""
    yield from (text.encode(), gzip.compress(text.encode()), text.encode("utf-16"))
    frame = pl.read_csv(text.encode())
    yield frame.write_csv(separator=";").replace(".", ",").encode("cp1252")
    for write in (frame.write_parquet, frame.write_excel):
        file = io.BytesIO()
        write(file)
        yield file.getvalue()


def seed(corpus):
    corpus.mkdir(parents=True, exist_ok=True)
    for code, table in enumerate(TABLES):
        files = (file for text in SAMPLES[table] for file in saved_forms(text))
        for number, file in enumerate(files):
            (corpus / f"{table}-{number}").write_bytes(bytes([code]) + file)


def read(data, path):
    if not data:
        return
    table = TABLES[data[0] % len(TABLES)]
    path.write_bytes(data[1:])
    with contextlib.suppress(pws.InputError):
        if table == "stock":
            read_stock(path, SCENARIO)
        elif table == "orders":
            read_orders(path, Reading())
        else:
            read_scenario(VALID | {table: path})


if __name__ == "__main__":
    warnings.simplefilter("ignore", pws.InputWarning)
    if not Path(sys.argv[1]).is_file():
        seed(Path(sys.argv[1]))
    with tempfile.TemporaryDirectory() as folder:
        atheris.Setup(sys.argv, lambda data: read(data, Path(folder, "table.csv")))
        atheris.Fuzz()
