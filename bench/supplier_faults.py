"""What learning suppliers costs, over more shops than shop_year.py can run.

python bench/supplier_faults.py [--shops 50] [--suppliers 8] [--seed 0] [--priors 0.35 0.55 0.6 20]

Demand is known, orders are weekly, and a quarter of them are late, short or lost as in
shop_year.py. Only the shop's rule for judging suppliers and `pws.today` are run. The priors were
chosen on seeds 100 and 101, among fault rates of 0.25 to 0.4, delays of 0.3 to 0.7 of the lead
time, losses of 0.4 to 0.75 and weights of 8 to 32 orders.
"""

import argparse
import warnings

import numpy as np
import polars as pl
from harness import show

import pws
from pws.shop import learning
from pws.shop.folder.schema import BuyingSettings

WEEKS, LEAD, RATIO = 52, 14, 25
LEARNING_WEEKS = (0, 3, 4, 5, 6, 7, 10, 13, 18, 26, 36)
PLACED = 7 * np.arange(WEEKS)[:, None]


class World:
    """Each supplier has one item. Arrays are by week or day, and by supplier."""

    def __init__(self, shops: int, suppliers: int, seed: int) -> None:
        rng, count = np.random.default_rng(seed), shops * suppliers
        self.shops = np.arange(count).reshape(shops, suppliers)
        self.rate = 2 * rng.lognormal(1.2, 0.9, count).clip(1, 20)
        self.demand = rng.negative_binomial(self.rate, 0.5, (7 * WEEKS, count))
        self.chance = np.tile(0.25 * np.linspace(0.4, 1.6, 2 * suppliers + 1)[1::2], shops)
        shape = (WEEKS, count)
        fault = np.where(rng.random(shape) < self.chance, rng.integers(3, size=shape), -1)
        self.arrival = PLACED + LEAD + (fault == 0) * rng.integers(2, 22, shape)
        self.fill = np.select([fault == 1, fault == 2], [rng.uniform(0.4, 0.8, shape), 0], 1)

    def typed(self, week: int) -> np.ndarray:
        """The lead time, its spread and the undelivered share, as are the next three."""
        return np.outer([LEAD, 0, 0], np.ones(len(self.rate)))

    def true(self, week: int) -> np.ndarray:
        third, delays = self.chance / 3, np.arange(2, 22)
        mean, square = (third / (1 - third) * (delays**power).mean() for power in (1, 2))
        return np.array([LEAD + mean, np.sqrt(square - mean**2), 1.4 * third])

    def true_once_seen(self, week: int) -> np.ndarray:
        """No fault can show before the fourth order, so no learner can do better than this."""
        return self.true(week) if week else self.typed(week)

    def learned(self, week: int) -> np.ndarray:
        came = (self.arrival[:week] < 7 * week) & (self.fill[:week] > 0)
        age = np.broadcast_to(7.0 * week - PLACED[:week], came.shape)
        columns = {"came": came, "fill": np.where(came, self.fill[:week], np.nan), "age": age}
        columns["days"] = np.where(came, self.arrival[:week] - PLACED[:week], age)
        names = [f"{number:03}" for number in range(self.shops.shape[1])]
        terms = []
        for shop in self.shops:
            orders = pl.DataFrame({name: cells[:, shop].ravel() for name, cells in columns.items()})
            orders = orders.fill_nan(None).with_columns(pl.Series("supplier", names * week, str))
            found = learning.judge_suppliers(orders, dict.fromkeys(names, LEAD), BuyingSettings())
            terms.append(found.select("planned_days", "planned_sd", "undelivered_share"))
        return pl.concat(terms).fill_null(0).to_numpy().T

    def daily_costs(self, terms) -> np.ndarray:
        """In days of demand held. The rest of a short delivery is known not to follow."""
        net, bought, costs = np.round(24 * self.rate), np.zeros_like(self.arrival), []
        for day, demand in enumerate(self.demand):
            if day % 7 == 0:
                if day // 7 in LEARNING_WEEKS:
                    lead, spread, share = terms(day // 7)
                    plan = self.plan(np.round(lead).astype(int), spread, share)
                week, item = np.nonzero(bought * ((self.arrival >= day) | (self.fill == 0)))
                lots = np.c_[item, 0 * item, bought[week, item], 7 * week + LEAD - day]
                stock = pws.Stock(np.c_[net, 0 * net].astype(int), dated_inbound=lots)
                purchases = pws.today(plan, stock, 0).purchases
                bought[day // 7, purchases.item] = purchases.quantity
            net += np.round(bought * self.fill * (self.arrival == day)).sum(axis=0) - demand
            costs.append(np.mean((net.clip(0) + RATIO * (-net).clip(0)) / self.rate))
        return np.array(costs)

    def plan(self, lead: np.ndarray, spread: np.ndarray, share: np.ndarray) -> pws.Plan:
        items = pws.Items(1.0, RATIO, lead, 7, lead_days_sd=spread, undelivered_share=share)
        demand = pws.Demand(np.repeat(self.rate[:, None], 84, 1), [1.0], short_share=0.0, vmr=2.0)
        return pws.plan(pws.Scenario(pws.Network([0]), items, demand))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"shops": 50, "suppliers": 8, "seed": 0}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--priors", type=float, nargs=4)
    options = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    names = ("_FAULT_RATE", "_FAULT_DELAY", "_FAULT_LOSS", "_PRIOR")
    vars(learning).update(zip(names, options.priors or (), strict=False))
    world = World(options.shops, options.suppliers, options.seed)
    told = world.daily_costs(world.true)
    for name, terms in {
        "never learning": world.typed,
        "learning": world.learned,
        "told after three weeks": world.true_once_seen,
    }.items():
        costs = world.daily_costs(terms)
        later = f"{costs[91:].sum() / told[91:].sum():.3f} after the first quarter"
        show(f"{name}: cost over the told planner's, %", 100 * costs.sum() / told.sum(), later)


if __name__ == "__main__":
    main()
