"""Lost sales and express on five regions: `python bench/empty_shelves/regions.py`.

First, what it saves to tell pws that sales are lost. A shop that is written here loses them in
either case, and ships express where that is cheaper. It follows `pws.today`, given the true
scenario or one in which customers wait at the default backorder ratio. Second, the cost of the
plan's level over that of the best shift of it in `pws.simulate`.
"""

import itertools
import warnings
from dataclasses import replace

import numpy as np

import pws

TRANSIT = np.array([1, 2, 3, 1, 0])
LEAD, CYCLE, SHORT, VMR, BACKORDER = 14, 7, 0.2, 2, 25
RATES = (0.5, 2, 10, 40)
# The cost of a lost sale and the price of express, in days of holding.
TERMS = ((25, np.nan), (100, np.nan), (500, np.nan), (100, 2), (100, 10), (100, 50))
WARM_UP, DAYS, COPIES = 42, 350, 30
SHIFTS = (-0.6, -0.4, -0.25, -0.12, 0.12, 0.25, 0.4, 0.6)  # Standard deviations of demand.


def scenario(copies: int, days: int) -> pws.Scenario:
    """Items by terms, rate and copy. The terms of each have a primary, for their express price."""
    primary, rate, _ = np.array(list(itertools.product(range(len(TERMS)), RATES, range(copies)))).T
    lost, price = np.array(TERMS).T
    return pws.Scenario(
        pws.Network(TRANSIT, express_cost=price[:, None]),
        pws.Items(1, None, LEAD, CYCLE, primary=primary, lost_sale_cost=lost[primary.astype(int)]),
        pws.Demand(np.repeat(rate[:, None], days, axis=1), [0.2] * 5, SHORT, VMR),
    )


def lots(units: np.ndarray, first_warehouse: int, day: int) -> np.ndarray:
    """(items, warehouses, days from now) as the rows of a dated stock."""
    item, warehouse, wait = np.nonzero(units)
    return np.column_stack([item, first_warehouse + warehouse, units[units != 0], day + wait])


def shop(truth: pws.Scenario, plan: pws.Plan) -> np.ndarray:
    """Each item's cost a day, with `today` called each evening under this plan."""
    rng, count, regions = np.random.default_rng(0), truth.item_count, np.arange(len(TRANSIT))
    lost_cost, price = truth.items.lost_sale_cost, truth.network.express_cost[truth.items.primary]
    rate = truth.demand.mean[:, :1] / len(TRANSIT) * np.ones(len(TRANSIT))
    primary = np.rint(rate.sum(axis=1) * LEAD).astype(int)
    on_order, shelf = np.zeros((count, 1, LEAD + 1), int), np.zeros(rate.shape, int)
    transit, promised = np.zeros((2, *rate.shape, TRANSIT.max() + 1), int)
    cost = np.zeros(count)
    for day in range(WARM_UP + DAYS):
        short, long = (
            rng.negative_binomial(rate * part / (VMR - 1), 1 / VMR) for part in (SHORT, 1 - SHORT)
        )
        primary += on_order[:, 0, 0]
        shelf += transit[..., 0] - promised[..., 0]
        on_order[..., 0] = transit[..., 0] = promised[..., 0] = 0

        # A short order takes no unit that an earlier long one counts on.
        spare = shelf + (transit - promised).cumsum(axis=2).min(axis=2)
        taken = np.where(TRANSIT > 0, np.minimum(short, spare), 0)
        missed, shelf = (short - taken) * (TRANSIT > 0), shelf - taken
        leaving = long + short * (TRANSIT == 0)
        promised[:, regions, TRANSIT] += leaving
        free = primary + np.minimum(shelf + (transit - promised).sum(axis=2), 0).sum(axis=1)
        wanted = missed * (price < lost_cost[:, None])
        express = np.diff(np.minimum(wanted.cumsum(axis=1), free.clip(0)[:, None]), prepend=0)
        primary -= express.sum(axis=1)

        stock = pws.Stock(
            np.column_stack([primary, shelf]),
            dated_inbound=np.vstack([lots(on_order, 0, day), lots(transit, 1, day)]),
            dated_owed=lots(promised, 1, day),
        )
        moves = pws.today(plan, stock, day, placed_today=(taken + express + leaving).sum(axis=1))
        on_order[moves.purchases.item, 0, LEAD] = moves.purchases.quantity
        sent = moves.transfers
        transit[sent.item, sent.region, TRANSIT[sent.region]] += sent.quantity
        np.subtract.at(primary, sent.item, sent.quantity)

        refused = np.maximum(-(shelf + (transit - promised).sum(axis=2)), 0)
        promised[:, regions, TRANSIT] -= refused
        shelf += transit[..., 0] - promised[..., 0]
        if day >= WARM_UP:
            cost += primary + shelf.sum(axis=1) + (np.nan_to_num(price) * express).sum(axis=1)
            cost += lost_cost * (missed - express + refused).sum(axis=1)
        for ahead in (on_order, transit, promised):
            ahead[..., :-1], ahead[..., -1] = ahead[..., 1:].copy(), 0
    return cost / DAYS


def table(title: str, cells: list[str]) -> None:
    """A row for each of TERMS, and a column for each of RATES."""
    print(f"\n{title}\nlost sale  express" + "".join(f"{rate:>12} a day" for rate in RATES))
    for (lost, price), row in zip(TERMS, np.reshape(cells, (len(TERMS), -1)), strict=True):
        print(f"{lost:9}{'none' if np.isnan(price) else price:>9}", *(f"{c:>17}" for c in row))


def savings() -> None:
    """Against planning as if customers waited."""
    truth = scenario(COPIES, WARM_UP + DAYS + 3 * LEAD)
    waiting = replace(
        truth,
        network=replace(truth.network, express_cost=None),
        items=replace(truth.items, backorder_cost=BACKORDER, lost_sale_cost=None),
    )
    ours, theirs = (shop(truth, pws.plan(told)).reshape(-1, COPIES) for told in (truth, waiting))
    saved = (theirs - ours) / theirs.mean(axis=1, keepdims=True)
    errors = saved.std(axis=1, ddof=1) / np.sqrt(COPIES)
    cells = [f"{s:.1%} ± {e:.1%}" for s, e in zip(saved.mean(axis=1), errors, strict=True)]
    table("Saving against planning as if customers waited", cells)


def levels() -> None:
    """Against the best shift of the level."""
    plan = pws.plan(scenario(1, 2800))
    deviation = np.sqrt(VMR * plan.expected_demand)
    costs = []
    for shift in (0, *SHIFTS):
        units = np.sign(shift) * np.ceil(abs(shift) * deviation)
        shifted = replace(plan, order_up_to=(plan.order_up_to + units).astype(int).clip(0))
        costs.append(pws.simulate(shifted, runs=12).cost_per_day)
    over = costs[0] / np.min(costs, axis=0) - 1
    table("Cost over that of the best level", [f"{share:.1%}" for share in over])


if __name__ == "__main__":
    warnings.simplefilter("error", pws.InputWarning)
    savings()
    levels()
