"""From a day's tables to the decisions to act on."""

from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from pws.ingest.stock.build import build_stock, load_stock
from pws.ingest.stock.inventory import Inventory
from pws.io.parsing.reading import Reading
from pws.model import Scenario
from pws.model.stock import Stock, StockAccount
from pws.policy.daily.days import Day as When
from pws.policy.daily.days import day_number
from pws.policy.daily.decisions import Decisions
from pws.policy.daily.today import today
from pws.policy.planning.levels import Plan


class Day(NamedTuple):
    """A day's decisions, the stock that they rest on, and how that was read."""

    decisions: Decisions
    stock: Stock
    account: StockAccount


def decide_day(
    source: Scenario | Plan,
    stock: Any,
    reading: Reading,
    *,
    purchases: Any = None,
    places: Any = None,
    bundles: Any = None,
    day: When | None = None,
    missing: str | None = "error",
    **options: Any,
) -> Day:
    """Reads as `pws.read_stock` does and decides as `pws.today`, which takes the `options`.

    `stock` may also be an `Inventory`, which has its purchases and places in it.
    """
    scenario = source.scenario if isinstance(source, Plan) else source
    number = day_number(scenario, day)
    if isinstance(stock, Inventory):
        held = build_stock(stock, scenario, missing, reading.log)
    else:
        tables = {"purchases": purchases, "places": places, "bundles": bundles}
        held = load_stock(stock, scenario, reading, missing, day=number, **tables)
    return Day(decide(source, held, number, **options), held, cast(StockAccount, held.account))


def decide(source: Scenario | Plan, stock: Stock, day: int, **options: Any) -> Decisions:
    """As `pws.today`, but for transfers from a warehouse to itself, which nobody has to act on."""
    decisions = today(source, stock, day, **options)
    scenario = decisions.purchases.scenario
    network, transfers = scenario.network, decisions.transfers
    elsewhere = np.array([[p != r for r in network.regions] for p in network.primaries])
    transfers = transfers._rows(elsewhere[transfers.primary, transfers.region])
    return replace(decisions, transfers=transfers)
