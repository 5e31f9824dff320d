"""Random items over the ranges in which docs/policy.md vouches for levels and fill rates."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

import pws

# The constants are fitted, and the method was developed, on the first. Figures are for the second.
FITTING_SEED, HELD_OUT_SEED = 11, 2029
DAYS = 364


@dataclass(frozen=True)
class Setting:
    """One steady item with h0 = 1. `fill_rate` is the target for when it is planned to one."""

    rate: float
    vmr: float
    short_share: float
    cycle_days: int
    lead_days: int
    backorder_ratio: float
    fill_rate: float
    case_pack: int
    transfer_pack: int
    lag_days: int
    premium: float
    transit_days: tuple[int, ...]
    shares: tuple[float, ...]
    long_vmr: float | None = None

    def scenario(self, *, to_fill_rate=False, copies=1):
        """The item, as many times over as `copies` says."""
        goal = (
            {"backorder_cost": None, "fill_rate": self.fill_rate}
            if to_fill_rate
            else {"backorder_cost": self.backorder_ratio}
        )
        return pws.Scenario(
            pws.Network(
                self.transit_days, holding_premium=self.premium, dispatch_lag_days=self.lag_days
            ),
            pws.Items(
                holding_cost=np.ones(copies),
                lead_days=self.lead_days,
                cycle_days=self.cycle_days,
                case_pack=self.case_pack,
                transfer_pack=self.transfer_pack,
                **goal,
            ),
            pws.Demand(
                np.full((copies, DAYS), self.rate),
                self.shares,
                self.short_share,
                self.vmr,
                self.long_vmr,
            ),
        )

    def is_simulated(self):
        """Whether the item's level lies outside the formulas' range."""
        return self.transfer_pack > 1 or np.count_nonzero(self.transit_days) > 5

    def __str__(self):
        return (
            f"{len(self.shares):2} regions, {self.rate:6.2f} a day, vmr {self.vmr:4.1f}, "
            f"{self.short_share:4.0%} short, cycle {self.cycle_days:2}, lead {self.lead_days:2}, "
            f"b/h {self.backorder_ratio:3.0f}, packs {self.case_pack:3} and "
            f"{self.transfer_pack:3}, lag {self.lag_days}"
        ) + (f", long vmr {self.long_vmr:.0f}" if self.long_vmr else "")


def drawn(count, seed):
    """The first `count` settings of a seed. Half have each kind of pack, and half a lag."""
    return [_draw(np.random.default_rng([seed, number])) for number in range(count)]


def in_range(count, seed):
    """Those that the formulas alone plan. Half have long orders up to ten times as lumpy."""

    def draw(number):
        rng = np.random.default_rng([seed, number, 1])
        setting = replace(_draw(rng, most_regions=6.5), transfer_pack=1)
        lumpier = setting.vmr * 10 ** rng.uniform()
        return replace(setting, long_vmr=lumpier) if rng.integers(2) else setting

    every = map(draw, itertools.count())
    fitting = (each for each in every if not each.is_simulated())
    return list(itertools.islice(fitting, count))


def _draw(rng, most_regions=60):
    def log_uniform(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    def pack(most_days):
        return max(round(rate * rng.uniform(0, most_days) * int(rng.integers(2))), 1)

    regions, rate = round(log_uniform(2, most_regions)), log_uniform(0.05, 100)
    transit_days = rng.integers(1, 5, regions)
    transit_days[0] *= rng.uniform() < 0.2  # Most networks have a co-located region.
    return Setting(
        rate=rate,
        vmr=log_uniform(1, 35),
        short_share=float(rng.uniform(0.05, 1)),
        cycle_days=int(rng.choice([1, 2, 3, 7, 7, 14, 21, 28])),
        lead_days=int(rng.integers(2, 31)),
        backorder_ratio=log_uniform(5, 200),
        fill_rate=float(rng.choice([0.9, 0.95, 0.95, 0.98, 0.99])),
        case_pack=pack(10),
        transfer_pack=pack(5),
        lag_days=int(rng.integers(2)),
        premium=float(rng.choice([0, 0, 0.1, 0.5])),
        transit_days=tuple(transit_days.tolist()),
        shares=tuple(rng.dirichlet(np.full(regions, rng.choice([1, 5, 50]))).tolist()),
    )
