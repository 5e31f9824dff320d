"""A catalogue with one bad item of each kind, and what one machine makes of the good ones."""

import datetime

import polars as pl
from polars.testing import assert_frame_equal

import pws
from pws.tables.outputs.write_scenario import scenario_frames

FAULTS = {
    "free": "column unit_cost: 0 is not allowed",
    "twice": "is also in another row",
    "slow": "days of forecast for its first cycle",
    "negative": "column demand: -1 is not allowed",
    "unforecast": "has no row in the forecast table",
    "stranger": "is not in the items table",
    None: "1 row with no item",
}


def good_tables(items=60):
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
