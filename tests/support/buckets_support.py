"""A catalogue with one bad item of each kind, and what one machine makes of the good ones."""

import dataclasses
import datetime
import pickle

import cloudpickle
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from polars.testing import assert_frame_equal

import pws
from pws.io.outputs.write_scenario import scenario_frames

FAULTS = {
    "free": "column unit_cost: 0 is not allowed",
    "twice": "is also in another row",
    "slow": "days of forecast for its first cycle",
    "negative": "column demand: -1 is not allowed",
    "unforecast": "has no row in the forecast table",
    "stranger": "is not in the items table",
    None: "1 row with no item",
}


def good_tables(items=16):
    return scenario_frames(pws.example_catalogue(items, 120))


def with_bad_items(tables):
    item, rows = tables["items"][0], tables["forecast"].filter(item="0")

    def named(frame, name, **cells):
        cells = {column: pl.lit(value, frame.schema[column]) for column, value in cells.items()}
        return frame.with_columns(item=pl.lit(name, pl.String), **cells)

    items = [named(item, "free", unit_cost=0), named(item, "slow", lead_days=700)]
    items += [named(item, name) for name in ("twice", "twice", "negative", "unforecast")]
    forecast = [named(rows, name) for name in ("free", "twice", "slow", "stranger")]
    forecast += [named(rows, "negative", demand=-1), named(rows[0], None)]
    # This item's rows start late, so its bucket alone cannot know the horizon.
    late = (pl.col("item") == "7") & (pl.col("date") < datetime.date(2027, 1, 20))
    good = tables | {"forecast": tables["forecast"].filter(~late)}
    return good, good | {
        "items": pl.concat([good["items"], *items]),
        "forecast": pl.concat([good["forecast"], *forecast]).sample(
            fraction=1, shuffle=True, seed=0
        ),
    }


def assert_matches(found, result, faults=()):
    """The good rows equal the result's exactly, and each bad item has one row."""
    found, expected = pl.DataFrame(found), pws.to_frame(result)
    good = found.filter(pl.col("error").is_null()).drop("error")
    assert_frame_equal(good, expected, check_row_order=False, check_exact=True)
    errors = found.drop_nulls("error").select("item", "error").rows()
    assert sorted(str(item) for item, _ in errors) == sorted(map(str, faults))
    for item, message in errors:
        assert faults[item] in message
        assert ", row" not in message


def other_layouts():
    """Tables with a forecast as other tools write it, and the options that each needs."""
    tables = good_tables(6)
    days = [datetime.date(2027, 1, 10) + datetime.timedelta(7 * week) for week in range(20)]
    rows = tables["items"].select("item").join(pl.DataFrame({"date": days}), how="cross")
    rows = rows.with_columns(demand=10.0 + pl.int_range(pl.len()) % 9)
    units = pl.col("demand")
    models = {"ETS": units, "ETS-hi-80": units + 9, "Naive": 2 * units}
    hours = (
        rows.select("item")
        .unique()
        .join(
            pl.datetime_range(
                days[0], days[-1], "6h", closed="left", time_zone="Europe/Berlin", eager=True
            )
            .dt.convert_time_zone("UTC")
            .to_frame("date"),
            how="cross",
        )
    )
    layouts = {
        "statsforecast": (
            rows.select(unique_id="item", ds="date", **models),
            {"columns": {"demand": "ETS"}},
        ),
        "amazon": (
            rows.select(item_id="item", date="date", p10=units - 5, p50=units, p90=units + 9),
            {},
        ),
        "wide": (rows.pivot("date", index="item", values="demand"), {}),
        "hourly": (hours.with_columns(demand=0.5), {"time_zone": "Europe/Berlin"}),
    }
    shape = {"short_share": 0.2, "vmr": 2.0}
    return {
        name: (
            {
                "network": tables["network"],
                "items": tables["items"].with_columns(**shape),
                "forecast": forecast,
            },
            options,
        )
        for name, (forecast, options) in layouts.items()
    }


@dataclasses.dataclass
class Runs:
    """An engine of plain Arrow tables. As on a cluster, work is pickled and parts come shuffled."""

    parts: list
    schema: pa.Schema

    @classmethod
    def of(cls, frame, rows=2000):
        frame = pl.DataFrame(frame)
        parts = [part.to_arrow() for part in frame.iter_slices(rows)]
        return cls(parts, frame.to_arrow().schema)

    def count(self):
        return sum(map(len, self.parts))

    def collect(self, most=None):
        return pa.concat_tables([self.schema.empty_table(), *self.parts]).slice(0, most)

    def beside(self, rows):
        return Runs([rows], rows.schema)

    @property
    def frame(self):
        return pl.DataFrame(self.collect())

    def select(self, headers, numbers=None):
        if numbers:
            return Runs.of(self.frame.select(headers).with_row_index(numbers))
        parts = [part.select(headers) for part in self.parts]
        return Runs(parts, self.schema.empty_table().select(headers).schema)

    def distinct(self, header):
        return Runs.of(self.frame[header].unique())

    def where(self, header, text):
        return Runs([part.filter(pc.field(header) == text) for part in self.parts], self.schema)

    def map(self, work, schema):
        work = pickle.loads(cloudpickle.dumps(work))
        parts = [work(part) for part in self.parts if len(part)]
        assert all(part.schema == schema for part in parts)
        return Runs(parts, schema)

    def map_buckets(self, work, schema, count, *others):
        every = pl.concat(runs.frame for runs in (self, *others)).filter(pl.col("bucket") >= 0)
        groups = every.sample(fraction=1, shuffle=True, seed=0).partition_by("bucket")
        return Runs([group.to_arrow() for group in groups], self.schema).map(work, schema)

    def keep(self, stored=True):
        pass


def assert_same(found, expected):
    """Takes anything that Polars does, and for `expected` also a result."""
    expected = expected if isinstance(expected, pl.DataFrame) else pws.to_frame(expected)
    assert_frame_equal(pl.DataFrame(found), expected, check_row_order=False, check_exact=True)


def some_stock(names, network, seed=0):
    """A row for each item and warehouse."""
    rng = np.random.default_rng(seed)
    places = pl.concat([network["primary"], network["region"]]).unique(maintain_order=True)
    rows = pl.DataFrame({"item": list(names)}).join(places.to_frame("warehouse"), how="cross")
    return rows.with_columns(on_hand=rng.poisson(3, len(rows)))
