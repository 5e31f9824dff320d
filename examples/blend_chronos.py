"""Blends a pretrained Chronos model evenly with pws's own forecast, through `forecast=`.

    pip install chronos-forecasting   # It brings PyTorch, and is no dependency of pws.
    python examples/blend_chronos.py [ORDERS] [--model amazon/chronos-2]

The model comes from Hugging Face, or from a folder that you name. It forecasts the weekly units
that pws counts as demand, for the items that sell most. pws keeps the other items, the days of
the week, and the variance.
"""

import argparse
from collections.abc import Callable, Sequence

import numpy as np
import polars as pl

import pws

TERMS = {"lead_days": 14, "cycle_days": 7}
Model = Callable[[Sequence[np.ndarray], int], np.ndarray]
"""From each item's weekly units and a number of weeks, to the (items, weeks) units expected."""


def chronos(name: str) -> Model:
    """Loads a model. The average of its deciles stands for its mean."""
    import torch
    from chronos import BaseChronosPipeline

    pipeline = BaseChronosPipeline.from_pretrained(name, device_map="cpu")

    def predict(histories: Sequence[np.ndarray], weeks: int) -> np.ndarray:
        inputs = [torch.tensor(units, dtype=torch.float32) for units in histories]
        deciles, _ = pipeline.predict_quantiles(inputs, prediction_length=weeks)
        return np.array([item.mean(dim=-1).reshape(-1).numpy() for item in deciles]).clip(0)

    return predict


def blended(fitted: pws.Fit, model: Model, most_items: int = 200) -> pl.DataFrame:
    """A forecast table for the fastest items."""
    planned = pws.to_frame(fitted).filter(fitted.planned)
    fastest = planned.top_k(most_items, by="units_per_year")["item"]
    items = [pws.explain(fitted, name) for name in fastest]
    weeks, histories = fitted.scenario.day_count // 7, []
    for item in items:
        units = item.sales["counted"].to_numpy()
        histories.append(units[len(units) % 7 :].reshape(-1, 7).sum(axis=1))
    tables = []
    for item, theirs in zip(items, model(histories, weeks), strict=True):
        days = item.forecast.head(7 * weeks)
        ours = days["demand"].to_numpy().reshape(weeks, 7) + 1e-9
        demand = (ours + theirs[:, None] * ours / ours.sum(axis=1, keepdims=True)) / 2
        tables.append(days.select("date", item=pl.lit(item.item), demand=demand.ravel()))
    return pl.concat(tables)


def main() -> None:
    """Prints the first levels with the blend, beside those without it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orders", nargs="?", help="An orders table; generated orders by default.")
    parser.add_argument("--model", default="amazon/chronos-2")
    options = parser.parse_args()
    tables = [options.orders] if options.orders else pws.example_orders(items=20)
    alone = pws.fit(*tables, **TERMS)
    both = pws.fit(*tables, forecast=blended(alone, chronos(options.model)), **TERMS)
    before, after = (
        pws.to_frame(pws.plan(fitted)).group_by("item").agg(pl.first("order_up_to"))
        for fitted in (alone, both)
    )
    print(before.join(after, "item", suffix="_blended").sort("order_up_to", descending=True))


if __name__ == "__main__":
    main()
