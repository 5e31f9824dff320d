"""Command lines as users have them in scripts. Between them they use every released option."""

import contextlib
import io
import re
import runpy
import shutil
import sys
from pathlib import Path
from unittest import mock

import fastexcel
import polars as pl

from released.answers import EXACT, FORM, NEAR, without_new_kinds

_PAPER = "--method myopic --allocation myopic"
_RUN = "--out out --threads 1 --quiet"
_EUROPEAN = "--column item=SKU --date-order dmy --decimal , --encoding cp1250 --period week"
_READING = "--date-order dmy --decimal . --encoding utf-8"
_PARTIAL = f"--stock partial-stock.csv --column item=SKU {_READING} --period day"
_TODAY = "--stock stock.csv --date 2027-01-04"
_HISTORY = (
    "history/orders.csv --network history/network.csv --regions history/regions.csv "
    "--column item=SKU --lead-days 7 --cycle-days 7 --short-mode van --exclude sample"
)
_OWN = (
    "--items history/items.csv --forecast history/forecast.csv --short-share 0.3 "
    f"--period week {_READING}"
)
_UTC = "--time-zone UTC"
_OPEN = f"--stock plain-stock.csv --purchases purchases.csv --places places.csv {_UTC}"
_BESIDE_ORDERS = (
    "items",
    "modes",
    "bundles",
    "stockouts",
    "events",
    "suppliers",
    "prices",
    "closures",
)
_MORE = " ".join(f"--{name} history/{name}.csv" for name in _BESIDE_ORDERS)
_MORE += " --orders-period line --as-of 2027-01-04 --first-order 2027-01-05"
_MORE += f" --lost-sale-cost 40% {_UTC}"
_TOTALS = "--lead-days 7 --cycle-days 7 --orders-period"
_DESIGN = "--lanes lanes.csv --primaries primaries.csv --promises promises.csv --order-cost 5"

# Each line with how its tables are held.
LINES = {
    "--version": EXACT,
    "-h": EXACT,
    "plan --help": EXACT,
    f"demo --method myopic --target-cap 0.95 --format csv {_RUN}": FORM,
    "demo --budget 1e9 --space 1e9": EXACT,
    "plan shop-csv --method myopic": EXACT,
    f"plan shop-parquet --method lookahead --target-days all --format parquet {_RUN}": EXACT,
    f"plan weekly {_EUROPEAN} --method myopic --target-cap 0.9 --target-days 3": EXACT,
    "plan monthly --date-order mdy --period month --method myopic --format xlsx": EXACT,
    "plan full.xlsx --method balanced --budget east=700 --budget south=5000 --report": NEAR,
    "plan shop-csv --space 80": NEAR,
    f"simulate shop-csv {_PAPER}": EXACT,
    f"simulate shop-csv {_PAPER} --runs 3 --seed 5 --trace mug --stock stock.csv --missing error "
    f"--target-cap 0.95 --report --format parquet {_RUN}": EXACT,
    f"simulate shop-csv {_PAPER} {_PARTIAL} --missing empty": EXACT,
    "simulate full-csv --allocation holdback --runs 50 --budget 1500": NEAR,
    "simulate shop-csv --runs 50 --space 80": NEAR,
    f"today shop-csv {_TODAY} {_PAPER} --target-cap 0.95 --report --format parquet {_RUN}": EXACT,
    f"today shop-csv --date 2027-01-04 {_PAPER} {_PARTIAL} --missing empty": EXACT,
    f"today shop-csv --date 2027-01-04 {_PAPER} {_PARTIAL} --missing skip": EXACT,
    f"today full-csv {_TODAY} --allocation holdback --budget 1500 --format parquet": FORM,
    f"today shop-csv {_TODAY} --space 80 --missing error --format parquet": FORM,
    f"fit {_HISTORY}": FORM,
    f"fit {_HISTORY} {_OWN} --days 28 --format parquet {_RUN}": FORM,
    f"backtest {_HISTORY} --split 2026-11-23 --refit-days 28 --budget 900 --report": FORM,
    f"backtest {_HISTORY} {_OWN} --split 2026-11-23 --refit-days 28 --cover-days 21 {_PAPER} "
    f"--seed 1 --target-cap 0.95 --space 400 --format parquet {_RUN}": FORM,
    f"study grace weekly {_EUROPEAN} --days 1 --runs 2 --seed 1 {_PAPER} --target-cap 0.9 "
    f"--format parquet {_RUN}": EXACT,
    "study independent shop-csv --order-cost 2 --runs 2": EXACT,
    "study short-share --items 2 --runs 1": EXACT,
    "study service shop-csv --runs 1": FORM,
    f"plan shop-csv --method myopic --regional-service {_UTC}": NEAR,
    f"simulate shop-csv {_PAPER} {_OPEN}": EXACT,
    f"today shop-csv --date 2027-01-05 --last-run 2027-01-03 {_PAPER} "
    f"{_OPEN} --format parquet": FORM,
    f"fit {_HISTORY} {_MORE} --demand-model auto": FORM,
    f"backtest {_HISTORY} {_MORE} --demand-model learned --refit-days 28": FORM,
    f"fit history/weeks.csv {_TOTALS} week --demand-model smoothing": FORM,
    f"fit history/months.csv {_TOTALS} month": FORM,
    f"design supplied-csv {_DESIGN} --line-cost 1 --base-days 7 --exact {_READING} --period day "
    f"--column quantity=units {_UTC} --format parquet {_RUN}": NEAR,
    f"study express shop-csv --price 1 --runs 2 {_UTC}": FORM,
    "init new-shop --orders history/weeks.csv --stock history/stock.csv --lead-days 7 --quiet "
    f"--purchases purchases.csv --products history/items.csv {_READING} --period week {_UTC} "
    "--column on_hand=count": FORM,
    "run history --date 2027-01-04 --format parquet --threads 1 --quiet": FORM,
    # Bad input, and a folder that cannot be made.
    "study grace --budget 100": EXACT,
    "study grace --space 100": EXACT,
    "plan absent": EXACT,
    "plan shop-csv --method best": EXACT,
    "plan shop-csv --no-such-option": EXACT,
    "plan shop-csv --out stock.csv/out": EXACT,
    "today shop-csv --date 2027-01-04 --stock partial-stock.csv --column item=SKU": EXACT,
}


def pws(*arguments):
    """The exit status and standard output of `python -m pws`, run in this process."""
    out = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["pws", *arguments]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        try:
            runpy.run_module("pws", run_name="__main__")
        except SystemExit as end:
            return end.code or 0, out.getvalue()
    return 0, out.getvalue()


def run(line, tables):
    """Runs a line in the current directory, among copies of the tables."""
    shutil.copytree(tables, ".", dirs_exist_ok=True)
    status, out = pws(*line.split())
    written = sorted(Path("out" if "--out out" in line else "pws-out").glob("[!.]*"))
    files = {path.name: {path.stem: read_output(path)} for path in written}
    return {"status": status, "files": files}, out


def read_output(path):
    """A table, read without pws; for a report, whether it has content."""
    if path.suffix == ".csv":
        return _numbers_as_floats(without_new_kinds(pl.read_csv(path, infer_schema_length=None)))
    if path.suffix == ".xlsx":
        return _numbers_as_floats(fastexcel.read_excel(path).load_sheet(0).to_polars())
    return pl.read_parquet(path) if path.suffix == ".parquet" else path.stat().st_size > 0


def _numbers_as_floats(frame):
    """Neither CSV nor xlsx tells 2 from 2.0, nor gives a blank column a type."""
    blank = [column.name for column in frame if column.null_count() == len(column)]
    return frame.cast({pl.Int64: pl.Float64}).cast(dict.fromkeys(blank, pl.Float64))


def options():
    """Each command's options, as its help lists them, with their choices."""
    names = re.findall(r"^  (\w+)  ", pws("--help")[1].partition("Commands:")[2], re.MULTILINE)
    return {
        name: {
            flag: shown.split("|") if re.fullmatch(r"[a-z.]+(\|[a-z,]+)+", shown) else []
            for flag, shown in re.findall(r"^  (--\S+) ?(\S*)", pws(name, "--help")[1], re.M)
        }
        for name in names
    }
