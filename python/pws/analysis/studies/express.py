"""Cost against the price of express, and the items that are worth stocking in the regions."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from pws.analysis.studies.study import (
    Row,
    Study,
    StudyLayout,
    change,
    columns_of,
    percent,
    series_of,
)
from pws.analysis.studies.trial import StudyOptions, StudyRunner, unit_costs
from pws.model import InputError, InputWarning, Scenario
from pws.model.checks import Floats, checked
from pws.model.rules import DAYS_PER_YEAR, Rule
from pws.policy.planning.levels import Plan
from pws.policy.simulation.results import Simulation
from pws.report.page import MOST_ROWS, Answer, Chart, Listing, amount, rows_of

_PRICE = Rule(0, 1e30, "give a finite price of zero or more")
_MOST_PRICES, _USUAL_PRICES = 30, 6
_NO_TARGETS = 1e-12  # As a cap, it leaves a region only what is certain to be ordered.
_WORTH = 0.1  # Regional stock must save this part of the cost of doing without. Less may be chance.
_NONE = "none"


def express(
    scenario: Scenario | None = None,
    *,
    prices: Sequence[float] | None = None,
    **options: Unpack[StudyOptions],
) -> Study:
    """Cost and regional stock at each price of express, and without it.

    Each price is offered to every region, and is tried twice on the same demand: as pws would plan
    it, and with no stock in the regions. An item is worth stocking there if that saves over a tenth
    of what express, lateness and lost sales cost without it. `Study.items` has a row for each item.
    It uses the defaults of `pws.simulate`.

    Args:
        prices: The extra cost of a unit sent express. By default they span what the items' missed
            orders cost, and include the network's own.

    >>> express(prices=[0.1, 1], items=5, runs=1).table["setting"].tolist()
    ['0.1', '1', 'none']
    """
    given = None if prices is None else _checked_prices(prices)
    steps = 1 + (_USUAL_PRICES if given is None else len(given))
    trial = StudyRunner(scenario, options, steps=steps, policy=None)
    sample, network = trial.scenario, trial.scenario.network
    if not (network._served & (network.transit_days > 0)).any():
        raise InputError(
            "Express serves regions that lie some days away, and the network has none."
        )
    tried = np.append(_usual_prices(sample) if given is None else given, np.nan)
    rows, savings, worth, moves = [], [], [], []
    for price in tried.tolist():
        variant = replace(sample, network=replace(network, express_cost=price))
        planned, central = trial.simulate(variant), trial.simulate(_central(trial, variant))
        savings.append(DAYS_PER_YEAR * (central.cost_per_day - planned.cost_per_day))
        avoidable = DAYS_PER_YEAR * (central.cost_per_day - central.holding_per_day)
        worth.append(savings[-1] > _WORTH * avoidable)
        rows.append(_row(trial, price, planned, central, worth[-1]))
        moves.append(planned.total.return_cost_per_day + planned.total.cross_ship_cost_per_day)
        trial.step()
    for row, daily in zip(rows, moves, strict=True):
        row["cost_change"] = change(row["yearly_cost"], rows[-1]["yearly_cost"])
        row["yearly_moves"] = trial.scale * DAYS_PER_YEAR * daily
    items = _by_item(sample, rows, np.array(savings), np.array(worth))
    return Study("express", trial.basis(), columns_of(rows), _layout(rows, items), items)


def _checked_prices(prices: Any) -> Floats:
    given = np.unique(checked("prices", prices, {0: "a price", 1: "a list of prices"}, rule=_PRICE))
    if not 1 <= len(given) <= _MOST_PRICES:
        raise InputError(f"There are {len(given):,} prices: give from 1 to {_MOST_PRICES}.")
    return given


def _usual_prices(scenario: Scenario) -> Floats:
    """Round prices, up to one past what a missed order costs for most of the units sold."""
    items, network = scenario.items, scenario.network
    miss = items.backorder_cost * (network.transit_days + network.dispatch_lag_days).max()
    if items.lost_sale_cost is not None:
        miss = np.where(np.isnan(items.lost_sale_cost), miss, items.lost_sale_cost)
    order = np.argsort(miss)
    units = scenario.demand.mean.sum(axis=1, dtype=np.float64)[order].cumsum()
    dear = max(miss[order[np.searchsorted(units, 0.9 * units[-1])]], items.holding_cost.min())
    ladder = np.outer(10.0 ** (np.ceil(np.log10(dear)) + np.arange(-4, 1)), [1, 3]).ravel()
    prices = np.array([float(f"{p:.1g}") for p in ladder[ladder < 3.4 * dear][-_USUAL_PRICES:]])
    own = network.express_cost[network._served & (network.transit_days > 0)]
    if len(own := own[~np.isnan(own)]):
        usual = np.median(own)
        prices[np.abs(np.log(prices) - np.log(max(usual, prices[0]))).argmin()] = usual
    return np.sort(prices)


def _central(trial: StudyRunner, variant: Scenario) -> Plan:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # A fill rate may well be missed like this.
        return trial.planned(variant, target_cap=_NO_TARGETS)


def _row(
    trial: StudyRunner,
    price: float,
    planned: Simulation,
    central: Simulation,
    worth: NDArray[np.bool_],
) -> Row:
    total, yearly = planned.total, trial.scale * DAYS_PER_YEAR
    regional, short = planned.stock[:, 1:].sum(axis=1), planned.due_per_day[..., 0].sum()
    sums = trial.sums(planned)
    return {
        "setting": _NONE if np.isnan(price) else np.format_float_positional(price, trim="-"),
        "express_cost": price,
        **{name: value for name, value in sums.items() if name != "imbalance_share"},
        "yearly_holding": yearly * total.holding_per_day,
        "yearly_lateness": yearly * total.backorder_per_day,
        "yearly_lost_sales": yearly * total.lost_sale_cost_per_day,
        "yearly_express": yearly * total.express_cost_per_day,
        "express_share": total.express_per_day / short if short else 0.0,
        "regional_stock": trial.scale * regional.sum(),
        "regional_stock_value": trial.scale * regional @ unit_costs(planned),
        "primary_only_cost": yearly * central.total.cost_per_day,
        "worth_stocking_share": worth.mean(),
    }


def _by_item(
    scenario: Scenario, rows: list[Row], savings: Floats, worth: NDArray[np.bool_]
) -> dict[str, NDArray[Any]]:
    """`savings` and `worth` are (prices, items)."""
    dearer_too = np.logical_and.accumulate(worth[::-1])[::-1]
    first = len(rows) - dearer_too.sum(axis=0)
    verdicts = [f"if express costs {row['setting']} or more" for row in rows[:-1]]
    verdicts += ["without express", "never"]
    prices = np.array([*(row["express_cost"] for row in rows), np.nan])
    return {
        "item": np.array(scenario.item_names),
        "stock_in_regions": np.array(verdicts)[first],
        "from_express_cost": prices[first],
        **{f"yearly_saving_at_{row['setting']}": s for row, s in zip(rows, savings, strict=True)},
    }


def _layout(rows: list[Row], items: dict[str, NDArray[Any]]) -> StudyLayout:
    def answer(label: str, row: Row) -> Answer:
        stocked = f"{row['worth_stocking_share']:.0%} of items are worth stocking in the regions"
        against = "" if row is rows[-1] else f"{percent(row['cost_change'])}; "
        return Answer(label, amount(row["yearly_cost"]), against + stocked)

    shown = sorted({0, (len(rows) - 1) // 2, len(rows) - 2})
    answers = [answer("Yearly cost without express", rows[-1])]
    answers += [answer(f"With express at {rows[k]['setting']}", rows[k]) for k in shown]
    parts = {
        "Holding": "yearly_holding",
        "Late units": "yearly_lateness",
        "Lost sales": "yearly_lost_sales",
        "Express": "yearly_express",
        "Returns and cross-shipping": "yearly_moves",
    }
    costs = [
        series_of(name, rows, "setting", column, "stack")
        for name, column in parts.items()
        if any(row[column] for row in rows)
    ]
    shares = [
        series_of("Items worth stocking there", rows, "setting", "worth_stocking_share", "bar"),
        series_of("Short units sent express", rows, "setting", "express_share", "bar"),
    ]
    saving = items[f"yearly_saving_at_{_NONE}"]
    order = np.argsort(-saving, kind="stable")[:MOST_ROWS]
    cells = items["item"][order].tolist(), items["stock_in_regions"][order].tolist(), saving[order]
    listing = Listing(
        [
            ("Item", "text"),
            ("Stock it in the regions", "text"),
            ("Saves without express", "amount"),
        ],
        rows_of(*cells),
        "Each item",
        total=len(saving),
        kept="items: those whose regional stock saves the most in a year",
        wide=True,
    )
    return StudyLayout(
        "What express is worth",
        "Each price is the extra cost of a unit sent straight from the primary, to any region. "
        "Primary only is the yearly cost with no stock in the regions. An item is worth stocking "
        f"there if that saves over {_WORTH:.0%} of what its missed orders then cost.",
        answers,
        [
            Chart("Yearly cost", costs, "Price of express", "Cost", "category"),
            Chart("The regions", shares, "Price of express", "Share", "category", "percent"),
        ],
        {
            "setting": ("Price", "text"),
            "yearly_cost": ("Yearly cost", "amount"),
            "cost_change": ("Change", "change"),
            "primary_only_cost": ("Primary only", "amount"),
            "regional_stock": ("Regional stock", "amount"),
            "worth_stocking_share": ("Worth it", "percent"),
            "express_share": ("Sent express", "percent"),
            "short_fill_rate": ("Short fill", "percent"),
        },
        [listing],
    )
