"""Express and cross-shipping against the best fixed levels: `python bench/network/fixed_levels.py`.

For each random setting, a search on its own demand finds the best fixed system level and regional
levels in fixed_levels.cpp, which needs a C++ compiler. What it finds is kept in the system's
temporary folder. Those levels and pws then meet the same fresh demand. The fixed levels are charged
the lesser of their costs under that simulator's rule for cross-shipping and under pws's.

`--seed 0` was used in development. `--published FILE` runs the instances of Kaynov and others.
"""

import argparse
import csv
import ctypes
import functools
import hashlib
import json
import subprocess
import tempfile
import time
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np

import pws
from pws.policy.simulation.replay import Replay

SOURCE = Path(__file__).with_suffix(".cpp")
CACHE = (
    Path(tempfile.gettempdir()) / f"pws-fixed-{hashlib.sha1(SOURCE.read_bytes()).hexdigest()[:8]}"
)
DAYS, SEARCH_CELLS = 3000, 150_000  # A run's length, and the days times regions of the search.
NAN = float("nan")


@dataclass(frozen=True)
class Setting:
    """One steady item. Its holding cost at the primary is 1."""

    transit: tuple[int, ...]
    rates: tuple[float, ...]
    short_share: float
    vmr: float
    lead: int
    cycle: int
    lag: int
    premium: float
    late: float
    lost: float
    express: float
    cross_ship: float

    def scenario(self, copies: int, days: int) -> pws.Scenario:
        """With all orders short, a lost sale needs no backorder cost."""
        late = None if self.short_share == 1 and not np.isnan(self.lost) else self.late
        return pws.Scenario(
            pws.Network(
                self.transit,
                self.premium,
                dispatch_lag_days=self.lag,
                express_cost=self.express,
                cross_ship_cost=self.cross_ship,
            ),
            pws.Items(1, late, self.lead, self.cycle, lost_sale_cost=self.lost),
            pws.Demand(
                np.full((copies, days), sum(self.rates)),
                np.divide(self.rates, sum(self.rates)),
                self.short_share,
                self.vmr,
            ),
        )

    def demand(self, seed: int, *shape: int) -> np.ndarray:
        """(*shape, regions, 2)."""
        rng = np.random.default_rng(seed)
        means = np.broadcast_to(
            np.outer(self.rates, [self.short_share, 1 - self.short_share]),
            (*shape, len(self.rates), 2),
        )
        return rng.poisson(
            means if self.vmr == 1 else rng.gamma(means / (self.vmr - 1), self.vmr - 1)
        )

    def __str__(self) -> str:
        return (
            f"{len(self.rates):2} regions {sum(self.rates):5.1f}/day vmr {self.vmr:2g} "
            f"short {self.short_share:g} "
            f"lead {self.lead}+{self.cycle} lag {self.lag} premium {self.premium:g} "
            f"late {self.late:g} lost {self.lost:g} "
            f"express {self.express:.2g} cross {self.cross_ship:.2g}"
        )


def random_setting(seed: int, number: int) -> Setting:
    """2 to 20 regions, 0.5 to 100 units a day, Poisson to lumpy, waiting and lost."""
    rng = np.random.default_rng([seed, number])

    def one(*values):
        return values[rng.integers(len(values))]

    regions = one(2, 2, 3, 3, 4, 5, 5, 8, 10, 20)
    transit = rng.integers(1, 4, regions)
    transit[0] *= regions == 2 or rng.random() < 0.6
    rates = np.exp(rng.uniform(np.log(0.5), np.log(100))) * rng.dirichlet(
        np.full(regions, one(2, 50))
    )
    late, lost = one(9, 19, 25, 50), one(NAN, NAN, NAN, 18, 50, 150)
    express, cross_ship = np.fmax(late, lost) * np.exp(rng.uniform(np.log(0.05), np.log(0.8), 2))
    offers = one(
        (express, NAN), (express, NAN), (NAN, cross_ship), (NAN, cross_ship), (express, cross_ship)
    )
    item = one(1, 1, 0.5, 0.2), one(1, 1, 2, 5, 15), one(1, 2, 5, 14), one(1, 1, 3, 7)
    return Setting(
        tuple(transit.tolist()),
        tuple(rates.tolist()),
        *item,
        one(0, 1, 1),
        one(0, 0, 0.25, 1),
        late,
        lost,
        *map(float, offers),
    )


@functools.cache
def simulator():
    """fixed_levels.cpp's `daily_cost`."""
    CACHE.mkdir(exist_ok=True)
    if not (library := CACHE / "fixed_levels.so").exists():
        subprocess.run(
            ["c++", "-std=c++20", "-O2", "-shared", "-fPIC", SOURCE, "-o", library], check=True
        )
    function = ctypes.CDLL(str(library)).daily_cost
    function.restype = ctypes.c_double
    return function


def fixed_cost(s: Setting, levels, demand: np.ndarray) -> float:
    """The daily cost of the system level and then the regional ones."""
    counts = np.array([len(s.rates), s.lead, s.cycle, s.lag])
    costs = np.nan_to_num([1.0, 1 + s.premium, s.late, s.lost, s.express, s.cross_ship], nan=np.inf)
    arrays = (
        np.concatenate([counts, costs.view(np.int64)]),
        np.array(s.transit),
        np.array(s.rates),
        np.array(levels),
        np.ascontiguousarray(demand),
    )
    return simulator()(*(array.ctypes for array in arrays), ctypes.c_int64(len(demand)))


def best_levels(s: Setting) -> list[int]:
    """A pattern search on the level and a common safety factor, and then on each region's level."""
    path = CACHE / hashlib.sha1(repr(astuple(s)).encode()).hexdigest()
    if path.exists():
        return json.loads(path.read_text())
    demand, transit = s.demand(0, SEARCH_CELLS // len(s.rates)), np.array(s.transit)
    exposed = np.multiply(s.rates, s.short_share) * (transit + s.lag) * (transit > 0)
    mean = sum(s.rates) * (s.lead + s.cycle)
    spread, spreads = np.sqrt(mean * s.vmr), np.sqrt(exposed * s.vmr)
    cost = functools.cache(lambda levels: fixed_cost(s, levels, demand))

    def descend(point, levels_of, moves):
        """Repeats each move while it helps, until none does."""
        start = None
        while not np.array_equal(start, point):
            start = point
            for move in (sign * np.array(move) for move in moves for sign in (1, -1)):
                while cost(levels_of(point + move)) < cost(levels_of(point)):
                    point = point + move
        return point

    def rounded(levels):
        return tuple(np.rint(levels).clip(0).astype(int).tolist())

    def by_factors(point):
        targets = rounded(exposed + point[1] * spreads)
        return rounded([mean + point[0] * spread + sum(targets), *targets])

    point = min(
        (np.array([k, z]) for k in (-1, 0.5) for z in (-9, -0.5, 0.5, 1.5)),
        key=lambda p: cost(by_factors(p)),
    )
    for step in (0.6, 0.2):
        point = descend(point, by_factors, step * np.array([(1, 0), (0, 1), (1, -1)]))
    system, *regions = np.diag(np.maximum(np.rint(0.12 * np.array([spread, *spreads])), 1))
    regions = [move for move, units in zip(regions, exposed, strict=True) if units > 0]
    moves = [system, *regions, *(move + move.sum() * (system > 0) for move in regions)]
    levels = list(rounded(descend(np.array(by_factors(point)), rounded, moves)))
    path.write_text(json.dumps(levels))
    return levels


def replayed(plan: pws.Plan, demand: np.ndarray, **policy) -> float:
    """The daily cost of (runs, days, regions, 2), each run from its first delivery on."""
    replay = Replay(threads=1)
    replay.advance(plan, demand[..., 0], demand[..., 1], **policy)
    sums = vars(replay.totals())
    return sum(sums[name].sum() for name in sums if name.endswith("_cost")) / sums["days"].sum()


def repeated(plan: pws.Plan, s: Setting, runs: int) -> pws.Plan:
    """A steady item's plan for as many copies of it, and for a run's length."""
    cycles = (DAYS + 60) // s.cycle + 1
    longer = s.scenario(runs, cycles * s.cycle + s.lead + max(s.transit) + s.lag)
    levels = np.resize(plan.order_up_to[: len(plan) // 2], runs * cycles)
    cap = float(np.ravel(plan.target_cap)[0])
    return replace(
        plan,
        scenario=longer,
        target_cap=cap,
        order_up_to=levels,
        expected_cost=np.ones(len(levels)),
    )


def least_fixed_cost(s: Setting, plan: pws.Plan, demand: np.ndarray) -> float:
    """Of the best fixed levels."""
    levels = best_levels(s)
    cost = np.mean([fixed_cost(s, levels, run) for run in demand])
    if np.isnan(s.cross_ship):
        return cost
    targets = np.broadcast_to(levels[1:], demand.shape[:3])
    return min(
        cost,
        replayed(
            plan, demand, order_up_to=np.full(len(plan.order_up_to), levels[0]), targets=targets
        ),
    )


def compare(s: Setting, cells: int) -> float:
    """Prints and returns pws's cost over the best fixed levels'. A close call is run longer."""
    start = time.process_time()
    plan = pws.plan(s.scenario(1, 365), threads=1)
    seconds = time.process_time() - start
    for more in (1, 6):
        runs = more * max(cells // (DAYS * len(s.rates)), 2)
        demand, longer = s.demand(more, runs, DAYS), repeated(plan, s, runs)
        fixed = least_fixed_cost(s, longer, demand)
        if (gap := replayed(longer, demand) / fixed - 1) < 0.01:
            break
    ours = [int(plan.order_up_to[3]), *pws.regional_targets(plan, 0, 30).tolist()]
    print(
        f"{gap:+6.1%} of {fixed:7.2f} in {seconds * 1e3:3.0f} ms  {s}  "
        f"{ours[:5]} for {best_levels(s)[:5]}",
        flush=True,
    )
    return gap


def published(path: Path) -> list[Setting]:
    """Scaled to a holding cost of 1 at the primary."""
    settings = []
    for row in csv.DictReader(path.read_text().splitlines()):
        transit = tuple(map(int, row["transit_days"].split()))
        regional, shortage, express = (
            float(row[name] or NAN) / float(row["primary_holding"])
            for name in ("region_holding", "shortage_cost", "express_cost")
        )
        lost, rates = (
            NAN if row["when_out"] == "waits" else shortage,
            (float(row["poisson_mean"]),) * len(transit),
        )
        settings.append(
            Setting(
                transit,
                rates,
                1,
                1,
                int(row["lead_days"]),
                1,
                1,
                regional - 1,
                shortage,
                lost,
                express,
                NAN,
            )
        )
    return settings


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--published", type=Path)
    options = parser.parse_args()
    if options.published:
        gaps = [compare(s, 600_000) for s in published(options.published)]
    else:
        gaps = [compare(random_setting(options.seed, k), 60_000) for k in range(options.count)]
    print(
        f"Mean {np.mean(gaps):+.1%}, median {np.median(gaps):+.1%}, best {min(gaps):+.1%}, "
        f"worst {max(gaps):+.1%}. Within 2%: {np.mean(np.less(gaps, 0.02)):.1%}."
    )
