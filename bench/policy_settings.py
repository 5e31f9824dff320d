"""The items on which bench/policy.py measures costs."""

from dataclasses import dataclass

import numpy as np

import pws


@dataclass(frozen=True)
class Setting:
    """One item with h0 = 1. By default, the five regions of docs/policy.md."""

    rate: float
    cycle_days: int
    lead_days: int = 14
    vmr: float = 2.0
    short_share: float = 0.2
    premium: float = 0.0
    backorder_ratio: float = 25.0
    transit_days: tuple[int, ...] = (1, 2, 3, 1, 0)
    shares: tuple[float, ...] | None = None

    def scenario(self, days, curve=1.0, network=None, **terms):
        """`curve` scales the rate by day. `network` and `terms` go to the Network and the Items."""
        regions = len(self.transit_days)
        return pws.Scenario(
            pws.Network(self.transit_days, holding_premium=self.premium, **(network or {})),
            pws.Items(1.0, self.backorder_ratio, self.lead_days, self.cycle_days, **terms),
            pws.Demand(
                np.full((1, days), self.rate) * curve,
                self.shares or np.full(regions, 1 / regions),
                self.short_share,
                self.vmr,
            ),
        )


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def grid(count, seed):
    """Settings drawn across the ranges that a catalogue might hold."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        regions = int(rng.choice([2, 3, 5, 8, 12, 20]))
        yield Setting(
            rate=_log_uniform(rng, 0.3, 100),
            cycle_days=int(rng.choice([1, 3, 7, 14, 28])),
            lead_days=int(rng.choice([2, 7, 14, 28])),
            vmr=float(rng.choice([1, 1.5, 2, 4, 10, 35])),
            short_share=float(rng.choice([0.05, 0.1, 0.2, 0.3, 0.5, 0.8, 1])),
            premium=float(rng.choice([0, 0, 0.1, 0.5])),
            backorder_ratio=_log_uniform(rng, 5, 200),
            transit_days=(0, *rng.integers(1, 5, regions - 1).tolist()),
            shares=tuple(rng.dirichlet(np.full(regions, 5))),
        )


def changing(count, seed):
    """Two-year scenarios: the grid's, with a peak and weekdays, and half each with the rest."""
    rng, day = np.random.default_rng([seed, 1]), np.arange(730)
    for setting in grid(count, [seed, 2]):
        from_peak = (day - rng.uniform(0, 365)) % 365 - 182
        curve = 1 + rng.uniform(0.5, 3) * np.exp(-0.5 * (from_peak / rng.uniform(7, 30)) ** 2)
        curve *= rng.uniform(0.5, 1.5, 7)[day % 7]
        regions = len(setting.transit_days)
        network = {
            "short_window_days": rng.integers(0, 3, regions) * rng.integers(2),
            "grace_days": rng.integers(0, 5, regions) * rng.integers(2),
        }
        orders = np.cumsum(rng.integers(1, 2 * setting.cycle_days + 1, len(day)))
        calendar = orders[orders < len(day)].tolist() if rng.integers(2) else None
        yield setting.scenario(len(day), curve / curve.mean(), network, order_days=[calendar])


def tiny(count, seed):
    """Settings small enough for the exact dynamic program."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        transit_days = [(1, 0), (2, 0), (1, 2), (1, 1, 0), (1, 2, 0)][rng.integers(5)]
        cycle_days = int(rng.choice([2, 3, 5, 7]))
        yield Setting(
            rate=_log_uniform(rng, 0.2, 1.5 if len(transit_days) == 2 else 0.8),
            cycle_days=cycle_days,
            lead_days=int(rng.integers(0, min(cycle_days, 3) + 1)),
            vmr=float(rng.choice([1, 1.5, 2])),
            short_share=float(rng.choice([0.2, 0.5, 0.8])),
            premium=float(rng.choice([0, 0, 0.25])),
            backorder_ratio=float(rng.choice([9, 25, 50])),
            transit_days=transit_days,
        )
