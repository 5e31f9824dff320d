"""A year of mornings through `pws.Shop`, with suppliers that are late, short, or lose orders.

python bench/shop_year.py [--items 24] [--days 365] [--every 1] [--seeds 1] [--faulty 0.25]
python bench/shop_year.py --timing

The buyer sends each draft, records each delivery, and edits no file. Every lead time is typed as
14 days. Beside that shop runs one that is told each supplier's true lead time, its spread and the
share that it never delivers, and whose buyer knows that the rest of a short delivery never comes.
Both meet the same demand and the same fate for each week's order.
The counts are noisy: goods are broken, miscounted, and returned.

--timing runs 200 mornings with reliable suppliers, and compares the last with the second.
"""

import argparse
import datetime
import shutil
import tempfile
import time
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import polars as pl
from harness import show

import pws

START, HISTORY_DAYS, EXPORTED_DAYS = datetime.date(2027, 1, 4), 365, 30
LEAD_DAYS, SUPPLIERS, MOST_LATE_DAYS = 14, 8, 21
HOLDING, BACKORDER_RATIO = 0.2 / 365, 25
COUNTED_FROM = {"the year": 0, "after four weeks": 28, "after the first quarter": 91}


def date_of(day: int) -> datetime.date:
    return START + datetime.timedelta(int(day))


@dataclass
class World:
    """What happens, whatever is ordered. A supplier's faults are late, short and lost alike."""

    items: int
    days: int
    faulty: float
    seed: int

    def __post_init__(self) -> None:
        rng = np.random.default_rng(self.seed)
        self.names = [f"item-{number:03}" for number in range(self.items)]
        self.supplier = np.arange(self.items) % SUPPLIERS
        self.rate, self.cost = rng.lognormal(1.2, 0.9, self.items), rng.uniform(2, 20, self.items)
        shape = (HISTORY_DAYS + self.days, self.items)
        self.demand = rng.negative_binomial(self.rate, 0.5, shape)
        self.returns = rng.binomial(self.demand, 0.02)
        self.breakage = rng.poisson(0.01 * self.rate, shape)
        self.miscount = rng.integers(-2, 3, shape) * (rng.random(shape) < 0.1)
        self.chance = self.faulty * np.linspace(0.4, 1.6, SUPPLIERS)
        fates = (self.days, SUPPLIERS)
        fault = np.where(rng.random(fates) < self.chance, rng.integers(3, size=fates), -1)
        self.late = (fault == 0) * rng.integers(2, MOST_LATE_DAYS + 1, fates)
        self.fill = np.select([fault == 1, fault == 2], [rng.uniform(0.4, 0.8, fates), 0], 1)

    def true_terms(self) -> pl.DataFrame:
        """By item, of the orders that come."""
        third, delays = self.chance / 3, np.arange(2, MOST_LATE_DAYS + 1)
        late = third / (1 - third)
        mean = late * delays.mean()
        return pl.DataFrame(
            {
                "lead_days": np.round(LEAD_DAYS + mean).astype(int),
                "lead_days_sd": np.sqrt(late * (delays**2).mean() - mean**2).round(2),
                "undelivered_share": (third * 1.4).round(4),
            }
        )[self.supplier]


@dataclass
class Year:
    """One shop in that world."""

    world: World
    root: Path
    told: bool
    costs: list = field(default_factory=list)
    lines: int = 0
    held: int = 0
    coming: list = field(default_factory=list)

    def __post_init__(self) -> None:
        world, folder = self.world, self.root / "shop"
        folder.mkdir(parents=True)
        self.net = np.round(world.rate * 24).astype(int)
        items = pl.DataFrame({"item": world.names, "unit_cost": world.cost.round(2)})
        items = items.with_columns(supplier=pl.Series([f"S{number}" for number in world.supplier]))
        (items.hstack(world.true_terms()) if self.told else items).write_csv(folder / "items.csv")
        self.export(0, HISTORY_DAYS)
        exports = {name: self.root / f"{name}.csv" for name in ("orders", "stock")}
        terms = {"lead_days": LEAD_DAYS, "backorder_ratio": BACKORDER_RATIO}
        self.shop = pws.Shop.create(folder, **exports, **terms, learn_suppliers=not self.told)

    def export(self, day: int, days: int = EXPORTED_DAYS) -> None:
        world, now = self.world, HISTORY_DAYS + day
        parts = []
        for units in (world.demand[now - days : now], -world.returns[now - days : now]):
            back, item = np.nonzero(units)
            dates = np.datetime64(date_of(day - days)) + back
            names = np.array(world.names)[item]
            parts.append(
                pl.DataFrame({"date": dates, "item": names, "quantity": units[back, item]})
            )
        pl.concat(parts).sort("date").write_csv(self.root / "orders.csv")
        counted = self.net + world.miscount[now] * (self.net > 2)
        stock = {"item": world.names, "on_hand": counted.clip(0), "owed": (-counted).clip(0)}
        pl.DataFrame(stock).write_csv(self.root / "stock.csv")

    def morning(self, day: int) -> None:
        world = self.world
        self.export(day)
        if self.told and day % 7 == 0:
            short = self.shop.purchase_lines().filter(pl.col("received") > 0, status="sent")
            for order in short["order"].unique():
                self.shop.cancel(order)
        run = self.shop.run(date_of(day))
        shutil.rmtree(run.folder)
        self.held += len(run.decisions.held)
        self.lines += len(run.decisions.held) + len(run.decisions.purchases)
        drafts = self.shop.purchase_lines().filter(status="draft")
        for (order, name), lines in drafts.group_by("order", "supplier", maintain_order=True):
            self.shop.mark_sent(order, date_of(day))
            fate = (day, int(name[1:]))
            came = {
                item: round(n * world.fill[fate]) for item, n in lines["item", "quantity"].rows()
            }
            if any(came.values()):
                self.coming.append((day + LEAD_DAYS + world.late[fate], order, came))

    def trade(self, day: int) -> None:
        """Deliveries come after the morning's count, and before the day's customers."""
        world, now = self.world, HISTORY_DAYS + day
        for _, order, came in (delivery for delivery in self.coming if delivery[0] == day):
            self.shop.receive(order, date_of(day), came)
            for item, units in came.items():
                self.net[world.names.index(item)] += units
        self.net += world.returns[now] - world.demand[now]
        self.net -= np.minimum(world.breakage[now], self.net.clip(0))
        units = self.net.clip(0) + BACKORDER_RATIO * (-self.net).clip(0)
        self.costs.append(HOLDING * (units @ world.cost))


def compare(options: argparse.Namespace, root: Path) -> None:
    years = {False: [], True: []}
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        world = World(options.items, options.days, options.faulty, seed)
        for told, done in years.items():
            done.append(year := Year(world, root / f"{seed}-{told}", told))
            for day in range(options.days):
                if day % options.every == 0:
                    year.morning(day)
                year.trade(day)
    for name, first in COUNTED_FROM.items():
        learning, told = (np.array([sum(y.costs[first:]) for y in done]) for done in years.values())
        by_seed = ", ".join(f"{ratio:.2f}" for ratio in learning / told)
        show(f"cost over the told shop's, {name}", learning.sum() / told.sum(), by_seed)
    show_held(years[False])


def show_held(years: list[Year]) -> None:
    held, lines = sum(year.held for year in years), sum(year.lines for year in years)
    show("lines held, per cent", 100 * held / lines, f"{held} of {lines}")


def seconds_of(year: Year, day: int) -> float:
    """The least processor time of five tries, each on a copy of the shop."""
    year.export(day)
    tries = []
    for _ in range(5):
        copy = shutil.copytree(year.shop.folder, year.root / "copy")
        start = time.process_time()
        pws.Shop(copy).run(date_of(day))
        tries.append(time.process_time() - start)
        shutil.rmtree(copy)
    return min(tries)


def time_mornings(options: argparse.Namespace, root: Path) -> None:
    """The second morning is that of a twin, so that both are timed at the same moment."""
    world = World(options.items, 200, 0, 0)
    year = Year(world, root / "old", told=False)
    twin = Year(world, root / "new", told=False)
    twin.morning(0)
    twin.trade(0)
    for day in range(199):
        year.morning(day)
        year.trade(day)
        if day % 50 == 0 or day == 198:
            size = (year.shop.folder / "record.sqlite").stat().st_size
            show(f"the record after morning {day + 1}, KiB", size / 1024)
    show_held([year])
    second, last = seconds_of(twin, 1), seconds_of(year, 199)
    show("the second morning, seconds", second)
    show("the 200th morning, seconds", last)
    show("ratio", last / second)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {
        "items": 24,
        "days": 365,
        "every": 1,
        "seeds": 1,
        "first-seed": 0,
    }.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--faulty", type=float, default=0.25, help="the share of the orders")
    parser.add_argument("--timing", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pws.InputWarning)
    with tempfile.TemporaryDirectory() as root:
        (time_mornings if options.timing else compare)(options, Path(root))


if __name__ == "__main__":
    main()
