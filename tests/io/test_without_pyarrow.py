"""Only Spark, PostgreSQL and Arrow's own tables need pyarrow."""

import subprocess
import sys

PROGRAM = """
import contextlib, sqlite3, sys, warnings
sys.modules["pyarrow"] = None
warnings.simplefilter("ignore")
import pandas as pd
import pws, pws.cli
from pws.io.formats.database import Query
from pws.io.outputs import write_scenario

write_scenario._PART_ROWS = 100  # So that the forecast is written in several runs.
scenario = pws.example_catalogue(3, 120)
levels = pws.plan(scenario).order_up_to.tolist()
for form in ("parquet", "xlsx", "csv"):
    pws.write_scenario(scenario, form, form)
    assert pws.plan(pws.read_scenario(form)).order_up_to.tolist() == levels, form

frames = {name: pd.read_csv(f"csv/{name}.csv") for name in ("network", "items", "forecast")}
frames["forecast"]["date"] = pd.to_datetime(frames["forecast"]["date"]).dt.tz_localize("Asia/Tokyo")
with contextlib.closing(sqlite3.connect("shop.db")) as database:
    frames["items"].to_sql("items", database, index=False)
frames["items"] = Query("sqlite:///shop.db", "SELECT * FROM items").fetch()
assert pws.to_frame(pws.plan(pws.read_scenario(frames)), "pandas")["order_up_to"].tolist() == levels

orders, network = pws.example_orders(items=5, days=100)
orders.write_parquet("orders.parquet")
network.write_csv("network.csv")
terms = "--lead-days 5 --cycle-days 7 --format parquet --out fitted"
assert not pws.cli.main(f"fit orders.parquet --network network.csv {terms}".split())
assert not pws.cli.main("plan fitted --report --format parquet".split())
"""


def test_every_format_is_read_and_written_without_it(tmp_path):
    run = subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, capture_output=True)
    assert not run.returncode, run.stderr.decode()
