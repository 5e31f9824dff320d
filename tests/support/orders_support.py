"""Small files of order lines, and what is read from them."""

import datetime
import io

import polars as pl

import pws
from history_support import TERMS

DAYS = [datetime.date(2027, 2, 1) + datetime.timedelta(day) for day in range(28)]


def table(header, rows, tail=""):
    """These `rows` for each day `d`, whose number is `n`, with every cell as text."""
    text = "".join(rows.format(d=day, n=n) + "\n" for n, day in enumerate(DAYS))
    return pl.read_csv(io.StringIO(f"{header}\n{text}{tail}"), infer_schema=False)


def fitted(header, rows, tail="", **options):
    return pws.fit(table(header, rows, tail), **TERMS, demand_model="smoothing", **options)


def daily(fit):
    """The units a day of each planned item, to the nearest one."""
    means = fit.scenario.demand.mean[:, :14].mean(axis=1)
    return dict(zip(fit.scenario.item_names, means.round().tolist(), strict=True))


def held(fit):
    """Why each item's purchases would be held, as `today` finds with empty shelves."""
    stock = pl.DataFrame({"item": fit.scenario.item_names, "on_hand": 0})
    stock = stock.with_columns(warehouse=pl.lit(fit.scenario.network.primaries[0]))
    lines = pws.to_frame(pws.today(fit.scenario, pws.read_stock(stock, fit.scenario), 0).held)
    return dict(lines.select("item", "reason").rows())
