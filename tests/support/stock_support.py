"""Small scenarios, and stock tables as text."""

import warnings
from pathlib import Path

import numpy as np

import pws

EXPORTS = Path(__file__).parents[1] / "exports"
NAMES = ["MUG-01", "PEN-02", "TEA-03"]


def shop(names=NAMES, *, regional=False, **items):
    """One warehouse, `main`; or with it a region `west`, two days away. Ten a day of each item."""
    transit, regions = ([0, 2], ["main", "west"]) if regional else ([0], ["main"])
    network = pws.Network(transit, regions=regions, primaries=["main"], dispatch_lag_days=1)
    share = np.full(len(regions), 1 / len(regions))
    demand = pws.Demand(np.full((len(names), 90), 10.0), share, 0.2, 1, start_date="2027-01-04")
    return pws.Scenario(network, pws.Items(1, 25, 14, 7, names=names, **items), demand)


def read(folder, text, scenario=None, **options):
    """The stock, and the warnings as one text. Tables given as text are saved first."""

    def saved(name, table):
        if not isinstance(table, str):
            return table
        (folder / f"{name}.csv").write_text(table, "utf-8")
        return folder / f"{name}.csv"

    options |= {name: saved(name, options.get(name)) for name in ("purchases", "places")}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stock = pws.read_stock(saved("stock", text), scenario or shop(), **options)
    return stock, "\n".join(str(warning.message) for warning in caught)


def left_out(stock, kind="On hand"):
    return dict(stock.account.tallies[kind].left_out)
