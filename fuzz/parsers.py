"""Fuzzes the parsers that pws has of its own, in process, with atheris.

python fuzz/parsers.py CORPUS -max_total_time=60    seeds the folder CORPUS, and fuzzes
python fuzz/parsers.py crash-...                    repeats a finding

An input's first byte picks a parser, and the rest is its text. It must give a result or an
InputError, and where a library can judge the result, the two must agree.
"""

import contextlib
import csv
import datetime
import io
import math
import re
import sys
import warnings
import zlib
from pathlib import Path

import atheris
import polars as pl

with atheris.instrument_imports(include=["pws.io", "pws.ingest", "pws.model.supply"]):
    import pws
    from pws.ingest.cleaning import places
    from pws.ingest.orders import statuses
    from pws.io.formats import database, delimited, open_file, workbook
    from pws.io.parsing import dates, headers, names, products
    from pws.io.parsing.reading import Origin, Reading
    from pws.io.reader import read_table
    from pws.model.columns import Column, Schema
    from pws.model.supply.weekdays import week_mask

KNOWN = frozenset({"item", "date", "units"})
SLOW_SHARE = 40
"""A parser that calls Polars takes milliseconds, so it gets one input in so many."""


def day(text):
    ways = dates.both_ways(text)
    assert all(date is None or dates.FIRST <= date <= dates.LAST for date in ways)
    dates.looks_like_date(text)
    if re.fullmatch(r"(19|20)\d\d-\d\d-\d\d", text, re.ASCII):
        with contextlib.suppress(ValueError):
            assert ways == (datetime.date.fromisoformat(text),) * 2


def header(text):
    lines = text.split("\n")[: headers.ROWS_SEARCHED]
    separator, skipped, cells = delimited._find_header(lines, KNOWN)
    assert separator in ",;\t|"
    assert skipped < len(lines)
    for cell in cells[:3]:
        headers.is_slip(cell, "unit_cost")


def unit(text):
    assert 0 < products.measure(text).size < math.inf


def weekdays(text):
    assert 0 <= week_mask(text) < 128


def status(text):
    statuses.meaning(text, {})
    statuses.row_type(text)


def place(text):
    places.meanings(*places.parted(*(*text.split("\n"), None)[:2]))


def number_format(text):
    if parts := workbook._code_format(text):
        workbook._formatted("1234", parts)


def address(text):
    """The query is never run. Messages show its label, which must hold no password."""
    label = database.Query(text.replace("§", "//u:§@"), "SELECT 1").label
    assert "§" not in label or not label.startswith("postgresql://")


def read_cells(text, column, **options):
    schema = Schema("table", (column,), may_be_empty=True)
    table = read_table({"x": text.split("\n")}, schema, Reading(**options), lenient=True)
    return [(text.split("\n")[row - 1], value) for value, row in table.frame.rows()]


def numbers(text):
    for cell, value in read_cells(text, Column("x", unit="fraction"), decimal="."):
        if re.fullmatch(r"-?\d{1,20}(\.\d*)?", cell, re.ASCII):
            assert value == float(cell)
    read_cells(text, Column("x"))


def times(text):
    for zone in (None, "Asia/Kolkata"):
        for _, value in read_cells(text, Column("x", kind="timestamp"), time_zone=zone):
            assert value is None or 1899 <= value.year <= 2200


def codes(text):
    """A name that pws writes to CSV is read back as itself."""
    tidied = names.tidy(pl.Series(text.split("\n")), unescape=False).drop_nulls()
    assert names.tidy(names.escaped(tidied), unescape=True).equals(tidied)


def file(text):
    source = open_file(text.encode("latin-1", "replace"), Origin("file"), KNOWN, Reading())
    source.sample()


def records(text):
    """Whatever the csv module writes is read as the same cells."""
    # A tab and a line end within quotes can look just like two rows with stray quotes.
    for separator, unused in ((",", "[\0\r]"), ("\t", "[\0\r\n]"), ("\t", "[\0\r\t]")):
        notes = [f"<{note}>" for note in re.sub(unused, "", text).split("§")]
        rows = [("item", "units"), *((note, "1") for note in notes)]
        csv.writer(written := io.StringIO(), delimiter=separator).writerows(rows)
        source = open_file(written.getvalue().encode(), Origin("file"), KNOWN, Reading())
        assert pl.concat(source.read({0: Column("x", kind="text")}, 2))["x"].to_list() == notes


SAMPLES = {
    day: ["2027-01-31", "Mon, 4th Jan 2027", "31.01.27", "2027-W05", "46400.5", "2027年1月4日"],
    header: ['Plan, "spring\nitem;date;"un\nits"\na;b;1', "sep=|\nitem|units (pcs)\n"],
    unit: ["Dozens", "Box of 12", "2,5 kg bag", "x6", "Unit(s)"],
    weekdays: ["Mon-Fri", "sat, Sunday", "Fri-Tue"],
    status: ["wc-cancelled", "Partially Refunded", "Sales Order"],
    place: ["California\nUS", "US-CA", "Bayern, Deutschland"],
    number_format: ['"SKU-"0000', r"00\-##;0"],
    address: ["postgresql:§host:5432/db?sslmode=require", "postgres://u@[::1],b/d", "sqlite:///~/a"],
    numbers: ["1,234.5\n(3)\n20%", "1.234,5 €\n14 days\n1e3\n12-", "1,23,456\nNA"],
    times: ["2027-01-04 09:30:00", "Jan 4, 2027 4:30:00 PM PST\n13/01/2027T01:00+05:30\n46400.5"],
    codes: ["=1+1\n'@a\n é \n=\"007\""],
    file: ['Title\nitem,date,units\na,"x\ny",1\n\nTotal,,1\n', 'item\tunits\n"a\t1\ncafé\t2\r\n'],
    records: ['a,"b"\n§\t§ "'],
}  # fmt: skip
PARSERS = list(SAMPLES)


def parse(data):
    parser = PARSERS[data[0] % len(PARSERS)] if data else day
    is_slow = PARSERS.index(parser) >= PARSERS.index(numbers)
    if not is_slow or zlib.crc32(data) % SLOW_SHARE == 0:
        with contextlib.suppress(pws.InputError):
            parser(data[1:].decode(errors="ignore"))


def seed(corpus):
    """Each sample is padded with bytes that are no text, until the slow parsers take it too."""
    corpus.mkdir(parents=True, exist_ok=True)
    for code, (parser, texts) in enumerate(SAMPLES.items()):
        for number, text in enumerate(texts):
            data = bytes([code]) + text.encode()
            while zlib.crc32(data) % SLOW_SHARE:
                data += b"\xff"
            (corpus / f"{parser.__name__}-{number}").write_bytes(data)


if __name__ == "__main__":
    warnings.simplefilter("ignore", pws.InputWarning)
    if not Path(sys.argv[1]).is_file():
        seed(Path(sys.argv[1]))
    atheris.Setup(sys.argv, parse)
    atheris.Fuzz()
