"""pws's forecasts beside statsforecast's, on the backtest's cost and on time.

python bench/demand/others.py NAME ... [--data FOLDER] [--part held-out] [--items 500]

It needs `pip install statsforecast`. Each model forecasts every week's units from the weeks up to
two before it, and the table of those goes to `pws.backtest` as `forecast`. So no refit reads a
figure that was made after its day, but its figures are a week old on average. To show what that
costs, pws's smoothing goes through the same table.
"""

import argparse
import datetime
import time
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from histories import PARTS, history
from statsforecast import models

import pws

MODELS = {
    "CrostonSBA": models.CrostonSBA(),
    "TSB": models.TSB(0.2, 0.2),
    "ADIDA": models.ADIDA(),
    "IMAPA": models.IMAPA(),
    "SES": models.SimpleExponentialSmoothingOptimized(),
}
LAG_WEEKS = 2
RECORD_WEEKS = 9  # Before the split, so that pws can measure the model's errors.

Forecaster = Callable[[datetime.date], np.ndarray]
"""Each item's units in the third week from a date, by the orders before that date."""


def main() -> None:
    """Prints a table for each history."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", metavar="NAME")
    parser.add_argument("--data", type=Path, default=Path(), metavar="FOLDER")
    parser.add_argument("--part", choices=PARTS, default="held-out")
    parser.add_argument("--items", type=int, default=500)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.names:
        given, items = some_items(history(name, options.part, options.data), options.items)
        print(f"{name:<28}{'cost a day':>12}{'CPU s':>8}")
        rivals = {label: statsforecast(model, given, items) for label, model in MODELS.items()}
        rivals["pws smoothing, as a table"] = smoothing(given, items)
        for label in ("auto", "smoothing", *rivals):
            start = time.process_time()
            if label in rivals:
                choice = {"forecast": table(rivals[label], given, items)}
            else:
                choice, label = {"demand_model": label}, f"pws {label}"
            cost = pws.backtest(**given, **choice, threads=1).cost_per_day[0]
            print(f"  {label:<26}{cost:>12,.2f}{time.process_time() - start:>8.1f}", flush=True)


def some_items(given: dict[str, Any], count: int) -> tuple[dict[str, Any], list[str]]:
    """The history of at most `count` of the items that the backtest would replay."""
    split = datetime.date.fromisoformat(str(given["split"]))
    known = pws.fit(**without_split(given), as_of=split, demand_model="smoothing")
    items = sorted(known.scenario.item_names, key=lambda name: zlib.crc32(name.encode()))[:count]
    orders = given["orders"].filter(pl.col("item").is_in(items))
    return {**given, "orders": orders, "split": split}, items


def without_split(given: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `pws.fit`."""
    return {name: value for name, value in given.items() if name != "split"}


def statsforecast(model: Any, given: dict[str, Any], items: list[str]) -> Forecaster:
    """Forecasts from each item's net weekly units, from its first sale on."""
    orders = given["orders"]
    item = orders["item"].replace_strict(items, range(len(items))).to_numpy()
    week = (orders["date"] - given["split"]).dt.total_days().to_numpy() // 7
    units = np.zeros((len(items), np.ptp(week) + 1))
    np.add.at(units, (item, week - week.min()), orders["quantity"].to_numpy())

    def forecast(date: datetime.date) -> np.ndarray:
        known = units[:, 1 : (date - given["split"]).days // 7 - week.min()].clip(0)
        series = (np.trim_zeros(row, "f") for row in known)
        steps = LAG_WEEKS + 1
        return np.array([model.forecast(y, steps)["mean"][-1] if len(y) else 0 for y in series])

    return forecast


def smoothing(given: dict[str, Any], items: list[str]) -> Forecaster:
    """Forecasts by `pws.fit`."""

    def forecast(date: datetime.date) -> np.ndarray:
        found = pws.fit(**without_split(given), as_of=date, demand_model="smoothing", threads=1)
        week = found.scenario.demand.mean[:, 7 * LAG_WEEKS : 7 * LAG_WEEKS + 7].sum(axis=1)
        units = dict(zip(found.scenario.item_names, week, strict=True))
        return np.array([units.get(item, 0) for item in items])

    return forecast


def table(forecast: Forecaster, given: dict[str, Any], items: list[str]) -> pl.DataFrame:
    """Daily forecasts, with the weekdays that the shop had before the split."""
    split, dates = given["split"], given["orders"]["date"]
    weeks = range(-RECORD_WEEKS, (dates.max() - split).days // 7 + LAG_WEEKS + 1)
    made = np.array([forecast(split + datetime.timedelta(weeks=k - LAG_WEEKS)) for k in weeks]).T
    before = (dates.filter(dates < split) - split).dt.total_days().to_numpy()
    daily = np.kron(made.clip(0), np.bincount(before % 7, minlength=7) / len(before))
    item, day = np.indices(daily.shape).reshape(2, -1)
    date = np.datetime64(split) + day - 7 * RECORD_WEEKS
    return pl.DataFrame({"item": np.array(items)[item], "date": date, "demand": daily.ravel()})


if __name__ == "__main__":
    main()
