"""Returns and cross-shipping, against the exact optimum: `python bench/network/exact.py`.

Each tiny item has two regions, Poisson short demand and an evening run. The first region is a day
away, and the second a day away or co-located. A return takes a day. A dynamic program chooses every
purchase, transfer, return and cross-shipment freely. A shop then follows `pws.today` for four
weeks. Each decision is charged what the program says that it loses, which leaves little noise.

`--seed 0` was used in development.
"""

import argparse
import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

import pws

MOST, LEAST, MOST_BOUGHT = 20, -12, 16  # The program's range of stock, and of purchases.
DAYS, SETTLING, COPIES = 28, 28, 300
NAN = float("nan")


@dataclass(frozen=True)
class Tiny:
    """An item with a holding cost of 1 at the primary. Its lead time is at most its cycle."""

    rates: tuple[float, float]
    transit: int  # Of the second region.
    lead: int
    cycle: int
    premium: float
    late: float
    lost: float
    return_cost: float
    cross_ship: float

    def plan(self) -> pws.Plan:
        """For COPIES of the item, which all get the same levels."""
        network = pws.Network(
            [1, self.transit],
            self.premium,
            cross_ship_cost=self.cross_ship,
            return_cost=[self.return_cost, self.return_cost if self.transit else NAN],
        )
        items = pws.Items(1, self.late, self.lead, self.cycle, lost_sale_cost=self.lost)
        one, many = (
            pws.Scenario(
                network,
                items,
                pws.Demand(
                    np.full((count, 120), sum(self.rates)),
                    np.divide(self.rates, sum(self.rates)),
                    1,
                    1,
                ),
            )
            for count in (1, COPIES)
        )
        plan = pws.plan(one)
        rows = {
            name: np.tile(value, COPIES)
            for name, value in vars(plan).items()
            if isinstance(value, np.ndarray)
        }
        return replace(
            plan, **rows | {"scenario": many, "item": np.repeat(np.arange(COPIES), len(plan))}
        )


def random_item(seed: int, number: int) -> Tiny:
    """With returns, cross-shipping or both."""
    rng = np.random.default_rng([seed, number])
    cycle = rng.integers(2, 6)
    late, lost = (rng.choice([9, 19]), NAN) if rng.random() < 0.7 else (NAN, rng.choice([20, 40]))
    offers = (
        np.array([rng.choice([3, 6]), rng.choice([2, 4, 8])])
        * [(1, NAN), (NAN, 1), (1, 1)][number % 3]
    )
    rates = rng.choice([0.1, 0.3, 0.5]), rng.choice([0.3, 0.5, 0.7])
    return Tiny(
        rates,
        rng.integers(2),
        rng.integers(1, min(cycle, 3) + 1),
        cycle,
        rng.choice([0, 0.3]),
        late,
        lost,
        *offers,
    )


# A value's axes are the primary's stock, each region's net stock from LEAST, and what is on order.
def moved(value, source, target, price, only_late=False):
    """The least cost if any number of units on hand may first go from one axis to another."""
    if np.isnan(price):
        return value
    value = np.moveaxis(value.copy(), (source, target), (0, 1))
    takers = -LEAST if only_late else value.shape[1] - 1
    for units in range(1 - LEAST * (source > 0), len(value)):
        np.minimum(
            value[units, :takers],
            price + value[units - 1, 1 : takers + 1],
            out=value[units, :takers],
        )
    return np.moveaxis(value, (0, 1), (source, target))


def evening_value(item: Tiny, later):
    """Of the stock after the day's demand, from that of the next morning."""
    returned = item.return_cost - 1 - item.premium
    if item.transit:
        back = [moved(later, r, 0, returned) for r in (1, 2)]
        ways = (
            moved(moved(later, 0, 1, -1), 0, 2, -1),
            moved(back[0], 0, 2, -1),
            moved(back[1], 0, 1, -1),
            moved(back[0], 2, 0, returned),
        )
    else:
        ways = moved(later, 0, 1, -1), moved(later, 1, 0, returned)
    net = np.arange(LEAST, MOST + 1)
    shelf = np.maximum(net, 0) * (1 + item.premium) + np.maximum(-net, 0) * np.fmax(
        item.late, item.lost
    )
    value = np.minimum.reduce(ways)
    if not np.isnan(item.lost):
        value = value[:, net.clip(0) - LEAST][:, :, net.clip(0) - LEAST]
    value = value + (np.arange(MOST + 1)[:, None, None] + shelf[:, None] + shelf)[..., None]
    value = moved(moved(value, 1, 2, item.cross_ship, True), 2, 1, item.cross_ship, True)
    return value if item.transit else moved(value, 0, 2, 0, True)


def solve(item: Tiny) -> list:
    """By day of a cycle: the values after the purchase, after demand, and the next morning."""
    size, value, days = (
        MOST + 1 - LEAST,
        np.zeros((MOST + 1, MOST + 1 - LEAST, MOST + 1 - LEAST, 1)),
        {},
    )
    falls = np.subtract.outer(np.arange(size), np.arange(size))
    chances = [stats.poisson.pmf(falls, rate) for rate in item.rates]
    for matrix in chances:
        matrix[:, 0] += 1 - matrix.sum(axis=1)
    for day in reversed(range(SETTLING // item.cycle * item.cycle)):
        phase = day % item.cycle
        if phase == item.lead - 1:
            arrived = np.minimum(np.arange(MOST + 1)[:, None] + np.arange(MOST_BOUGHT + 1), MOST)
            value = np.moveaxis(value[arrived, :, :, 0], 1, 3)
        evening = evening_value(item, value)
        bought = np.einsum("ia,jb,wabq->wijq", *chances, evening, optimize=True)
        days[phase] = bought, evening, value
        value = bought.min(axis=3, keepdims=True) if phase == 0 else bought
    return [days[phase] for phase in range(item.cycle)]


def excess(item: Tiny, plan: pws.Plan, values: list, opening: list[int]) -> float:
    """The cost of following `today` from this stock, over the optimum's."""
    rng, cost, lost = np.random.default_rng(0), 0.0, 0.0
    net, on_order = np.tile(opening, (COPIES, 1)), np.zeros(COPIES, int)

    def value(table):
        cells = np.clip(net - [0, LEAST, LEAST], 0, np.array(table.shape[:3]) - 1)
        return table[(*cells.T, np.minimum(on_order, table.shape[3] - 1))]

    def units(table, axis="region"):
        cells = np.zeros((COPIES, 2), int)
        if table is not None:
            np.add.at(cells, (table.item, getattr(table, axis)), table.quantity)
        return cells

    for day in range(DAYS):
        phase, demand = day % item.cycle, rng.poisson(item.rates, (COPIES, 2))
        bought, evening, morning = values[phase]
        if phase == item.lead % item.cycle:
            net[:, 0] += on_order
            on_order[:] = 0
        coming = [(k, 0, on_order[k], day - phase + item.lead) for k in np.flatnonzero(on_order)]
        owed = [(k, 1 + r, demand[k, r], day) for k, r in zip(*np.nonzero(demand), strict=True)]
        stock = pws.Stock(net, dated_inbound=coming, dated_owed=owed)
        moves = pws.today(plan, stock, day, placed_today=demand.sum(axis=1), threads=1)
        on_order[moves.purchases.item] = moves.purchases.quantity
        if phase == 0:
            lost += (value(bought) - value(bought.min(axis=3, keepdims=True))).sum()
        net[:, 1:] -= demand
        least = value(evening)

        sent, returned, crossed = map(
            units, (moves.transfers, moves.returns, moves.cross_shipments)
        )
        net[:, 1:] += crossed - units(moves.cross_shipments, "from_region") - returned
        net[:, 2] += sent[:, 1] * (1 - item.transit)
        missed = np.maximum(-net[:, 1:], 0)
        if not np.isnan(item.lost):
            # Nothing is sent for an order that is lost.
            sent -= np.minimum(sent, missed) * [1, item.transit]
            net[:, 1:] += missed
        net[:, 0] -= sent.sum(axis=1)
        spent = (
            net[:, 0]
            + (1 + item.premium) * net[:, 1:].clip(0).sum(axis=1)
            + np.fmax(item.late, item.lost) * missed.sum(axis=1)
        )
        spent += np.nan_to_num(item.return_cost) * returned.sum(axis=1) + np.nan_to_num(
            item.cross_ship
        ) * crossed.sum(axis=1)
        net += np.column_stack([returned.sum(axis=1), sent * [1, item.transit]])
        cost, lost = cost + spent.sum(), lost + (spent + value(morning) - least).sum()
    return lost / (cost - lost)


def gaps(item: Tiny) -> list[float]:
    """From the plan's own stock, and from all of a level and 4 more units in the first region."""
    plan, values = item.plan(), solve(item)
    level, targets = plan.order_up_to[0], pws.regional_targets(plan, 0, 0)
    placed = [max(level - targets.sum() - round(sum(item.rates) * item.lead), 0), *targets]
    return [
        excess(item, plan, values, opening) for opening in (placed, [0, min(level + 4, MOST), 0])
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=30)
    parser.add_argument("--plain", action="store_true", help="Also run each item with no offers.")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    print("  well  badly placed")
    rows = []
    for item in (random_item(options.seed, number) for number in range(options.count)):
        rows.append(
            gaps(item)
            + (gaps(replace(item, return_cost=NAN, cross_ship=NAN)) if options.plain else [])
        )
        print(
            *(f"{gap:6.1%}" for gap in rows[-1]),
            *(f"{name} {np.round(v, 1)}" for name, v in vars(item).items()),
            flush=True,
        )
    for name, figures in {
        "mean": np.mean(rows, 0),
        "median": np.median(rows, 0),
        "worst": np.max(rows, 0),
        "within 2%": np.mean(np.less(rows, 0.02), 0),
    }.items():
        print(*(f"{figure:6.1%}" for figure in figures), name)
