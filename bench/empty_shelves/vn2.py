"""Plays the VN2 challenge's game on its history: `python bench/empty_shelves/vn2.py FOLDER`.

FOLDER holds sales.csv and in_stock.csv, each with a column `item` and a column a week. They are
from the VN2 Inventory Planning Challenge (Nicolas Vandeput, SupChains, 2025,
doi:10.5281/zenodo.23265105).

An order placed before week k sells from week k + 2. A unit that is not there is lost at 1.0, and
one left at a week's end costs 0.2. A game is six orders, scored on its weeks 3 to 8. Both players
open with the stock that the organiser's rule would have left, and pws plays through `fit` and
`today` alone.
"""

import argparse
import datetime
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl

import pws

LOST, HELD = 1.0, 0.2
ORDERS, LEAD, WARM_UP = 6, 2, 8  # Weeks.
WEEKS = ORDERS + LEAD
AVERAGED, COVER = 13, 4  # The organiser's weeks.

# Takes the week, the stock on hand, and what arrives in this week and the next.
Player = Callable[[int, np.ndarray, list[np.ndarray]], np.ndarray]


class History:
    """Sales and in-stock flags, (items, weeks)."""

    def __init__(self, folder: Path) -> None:
        self._sales, self._flags = (pl.read_csv(folder / f"{n}.csv") for n in ("sales", "in_stock"))
        self.names, self.weeks = self._sales["item"].to_list(), self._sales.columns[1:]
        self.sales = self._sales.drop("item").to_numpy().astype(np.int64)
        self.in_stock = self._flags.select(self.weeks).to_numpy()

    def organiser(self, week: int, on_hand: np.ndarray, coming: list[np.ndarray]) -> np.ndarray:
        """Up to four weeks of a 13-week average, with one season for all items."""
        first = datetime.date.fromisoformat(self.weeks[0])
        dates = (first + datetime.timedelta(weeks=k) for k in range(week + COVER))
        number = np.array([date.isocalendar().week for date in dates])
        sales = np.where(self.in_stock, self.sales, np.nan)[:, :week]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # An item may have no week in stock.
            totals = np.nanmean(sales, axis=0)
            season = np.array([np.nanmean(totals[number[:week] == n]) for n in number])
            level = np.nanmean((sales / season[:week])[:, -AVERAGED:], axis=1)
        wanted = np.nan_to_num(level) * season[week:].sum() - on_hand - sum(coming)
        return np.rint(wanted.clip(0)).astype(np.int64)

    def fitted(self, week: int) -> pws.Scenario:
        """From the weeks before this one. A year's holding of 20% makes a week's cost 0.2."""
        known = ["item", *self.weeks[:week]]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pws.InputWarning)
            return pws.fit(
                self._sales.select(known),
                items={"item": self.names, "unit_cost": [HELD / 7 * 365 / 0.2] * len(self.names)},
                stockouts=self._flags.select(known),
                lead_days=7 * LEAD,
                cycle_days=7,
                lost_sale_cost=LOST,
                as_of=self.weeks[week],
            ).scenario

    def planner(self, week: int, on_hand: np.ndarray, coming: list[np.ndarray]) -> np.ndarray:
        """What `pws.today` buys."""
        scenario = self.fitted(week)
        rows = np.array([self.names.index(name) for name in scenario.item_names])
        lots = [
            (item, 0, units, 7 * wait)
            for wait, arriving in enumerate(coming)
            for item, units in enumerate(arriving[rows])
        ]
        stock = pws.Stock(np.pad(on_hand[rows, None], ((0, 0), (0, 1))), dated_inbound=lots)
        purchases = pws.today(scenario, stock, 0).purchases
        bought = np.zeros_like(on_hand)
        bought[rows[purchases.item]] = purchases.quantity
        return bought


def play(history: History, first: int, player: Player) -> np.ndarray:
    """The holding cost and the cost of lost sales, in the game that starts in week `first`."""
    on_hand = np.zeros(len(history.names), np.int64)
    coming, costs = [on_hand] * LEAD, np.zeros(2)
    for week in range(first - WARM_UP, first + WEEKS):
        if week < first + ORDERS:
            coming = [
                *coming,
                (history.organiser if week < first else player)(week, on_hand, coming),
            ]
        left = on_hand + coming.pop(0) - history.sales[:, week]
        on_hand = left.clip(0)
        if week >= first + LEAD:
            costs += HELD * on_hand.sum(), LOST * (on_hand - left).sum()
    return costs


def report(history: History, games: int) -> None:
    """Prints the last games of the history, which do not overlap."""
    print(f"{'first week':<12}{'organiser':>10}{'pws':>8}{'holding':>9}{'lost':>7}{'saving':>8}")
    totals = np.zeros(3)

    def show(label: str, theirs: float, held: float, lost: float) -> None:
        ours = held + lost
        figures = f"{theirs:10,.0f}{ours:8,.0f}{held:9,.0f}{lost:7,.0f}{1 - ours / theirs:8.1%}"
        print(f"{label:<12}{figures}", flush=True)

    for first in len(history.weeks) - WEEKS * np.arange(games, 0, -1):
        theirs = play(history, first, history.organiser).sum()
        costs = theirs, *play(history, first, history.planner)
        show(history.weeks[first], *costs)
        totals += costs
    show("all", *totals)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--games", type=int, default=6)
    given = parser.parse_args()
    report(History(given.folder), given.games)
