"""What a clean CSV file pays for the reader's tolerance: python bench/reading.py [--rows N]

The strict reader is told the encoding, separator, header and types, and makes the same checks of
the values: none blank, each in range, each name known. Times are CPU seconds, the best of several.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from pws.io.parsing.names import Known
from pws.io.reader import read_table
from pws.model.columns import RULES, Column, Schema
from pws.model.columns.orders import ORDERS

TYPES = {"text": pl.String, "number": pl.Float64, "date": pl.Date, "timestamp": pl.Date}


def strict(path, schema):
    frame = pl.read_csv(path, schema_overrides={c.name: TYPES[c.kind] for c in schema.columns})
    frame = frame.cast({c.name: c.among.dtype for c in schema.columns if c.among is not None})
    assert not any(cells.null_count() for cells in frame)
    for column in schema.columns:
        if column.rule is not None:
            values = frame[column.name]
            assert column.rule.low <= values.min() <= values.nan_max() <= column.rule.high
    return frame


def tables(rows):
    rng = np.random.default_rng(0)
    names = pl.Series([f"SKU-{item:06}" for item in range(rows // 365 + 1)])
    start, count = np.datetime64("2027-01-04"), np.arange(rows)
    forecast = {
        "item": names.gather(count // 365),
        "date": start + count % 365,
        "demand": rng.gamma(2, 5, rows).round(3),
    }
    columns = (
        Column("item", kind="text", required=True, among=Known(names)),
        Column("date", kind="date", required=True),
        Column("demand", required=True, rule=RULES["mean"]),
    )
    yield pl.DataFrame(forecast), Schema("forecast", columns)
    orders = {
        "date": start + count * 730 // rows,
        "item": names.gather(rng.integers(len(names), size=rows)),
        "region": pl.Series(["west", "south", "north", "east"]).gather(rng.integers(4, size=rows)),
        "quantity": rng.geometric(0.4, rows),
        "unit_cost": rng.uniform(1, 99, rows).round(2),
    }
    yield (
        pl.DataFrame(orders),
        Schema("orders", tuple(c for c in ORDERS.columns if c.name in orders)),
    )


def seconds(read, *arguments):
    start = time.process_time()
    read(*arguments)
    return time.process_time() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=2_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as scratch:
        for frame, schema in tables(rows):
            path = Path(scratch, f"{schema.name}.csv")
            frame.write_csv(path)
            assert read_table(path, schema).frame[frame.columns].equals(strict(path, schema))
            pairs = [
                [seconds(read, path, schema) for read in (strict, read_table)] for _ in range(7)
            ]
            plain, tolerant = np.min(pairs, axis=0)
            print(
                f"{schema.name}, {rows:,} rows: strict {plain:.2f} s, tolerant {tolerant:.2f} s, "
                f"{tolerant / plain - 1:+.0%}"
            )
