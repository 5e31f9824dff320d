"""Generated shops, each hard for a forecast in its own way. A seed gives another of the kind."""

import datetime
from collections.abc import Callable

import numpy as np
import polars as pl

START = datetime.date(2021, 1, 4)
NETWORK = pl.DataFrame(
    {"primary": "r0", "region": ["r0", "r1", "r2", "r3"], "transit_days": [0, 1, 2, 3]}
)
WEEKDAYS = np.array([1.0, 0.9, 0.9, 0.95, 1.1, 1.25, 0.9])

Shop = tuple[np.ndarray, np.ndarray, int]
"""Lines a day by item and day, each item's average line, and the first day to replay."""


def order_lines(lines: np.ndarray, line_size: np.ndarray, rng: np.random.Generator) -> pl.DataFrame:
    """An orders table with this many lines for each item and day."""
    item, day = np.divmod(np.repeat(np.arange(lines.size), lines.ravel()), lines.shape[1])
    return pl.DataFrame(
        {
            "date": np.datetime64(START) + day,
            "item": pl.Series([f"i{k:05}" for k in range(len(lines))]).gather(item),
            "region": NETWORK["region"].gather(rng.choice(4, len(item), p=[0.4, 0.25, 0.2, 0.15])),
            "quantity": rng.geometric(1 / line_size[item]),
            "unit_cost": rng.lognormal(2, 0.6, len(lines)).round(2)[item],
        }
    )


def generated(kind: str, seed: int) -> tuple[pl.DataFrame, datetime.date]:
    """The orders, and the first date to replay."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    rate, line_size, split = KINDS[kind](rng)
    lines = rng.poisson(rate * WEEKDAYS[np.arange(rate.shape[1]) % 7])
    return order_lines(lines, line_size, rng), START + datetime.timedelta(split)


def _drift(rng: np.random.Generator, items: int, days: int, size: float, half_life: float):
    """Factors that stray by `size` in the logarithm, and come back."""
    keep = 0.5 ** (1 / half_life)
    path = rng.normal(0, size, (items, days))
    for day in range(1, days):
        path[:, day] = keep * path[:, day - 1] + np.sqrt(1 - keep**2) * path[:, day]
    return np.exp(path - size**2 / 2)


def _spells(rng: np.random.Generator, items: int, days: int, a_year: float, length: float):
    """Marks spells of about `length` days, which come `a_year` times a year."""
    marked = np.zeros((items, days), bool)
    for item, day in np.argwhere(rng.random((items, days)) < a_year / 365):
        marked[item, day : day + rng.geometric(1 / length)] = True
    return marked


def _wave(rng: np.random.Generator, items: int, days: int, most: float):
    phase, size = rng.uniform(0, 2 * np.pi, (items, 1)), rng.uniform(0, most, (items, 1))
    return np.exp(size * np.cos(2 * np.pi * np.arange(days) / 365.25 + phase))


def small(rng: np.random.Generator) -> Shop:
    """Eight items over five years, each with a season of its own."""
    rate = rng.lognormal(1, 0.9, (8, 1)) * _wave(rng, 8, 1900, 0.6) * _drift(rng, 8, 1900, 0.2, 150)
    return rate * _drift(rng, 8, 1900, 0.15, 4), rng.uniform(1.1, 2, 8), 1170


def young(rng: np.random.Generator) -> Shop:
    """Six weeks of orders."""
    rate = rng.lognormal(-1.2, 1.3, (400, 1)) * _drift(rng, 400, 42, 0.35, 14)
    return rate * _drift(rng, 1, 42, 0.15, 3), rng.uniform(1.05, 3, 400), 18


def seasonal(rng: np.random.Generator) -> Shop:
    """Very slow items, a season that they share, and growth."""
    days = np.arange(1456)
    by_month = np.array([0.5, 0.4, 0.8, 0.8, 0.85, 0.85, 0.85, 0.85, 1.6, 1.0, 1.8, 1.7])
    month = (np.datetime64(START) + days).astype("datetime64[M]").astype(int) % 12
    rate = rng.gamma(5, 0.001, (700, 1)) * by_month[month] * 1.15 ** (days / 365 - 2)
    return rate, np.full(700, 3.0), 1092


def dying(rng: np.random.Generator) -> Shop:
    """Items that are launched, fade and are withdrawn."""
    age = np.arange(546) - rng.uniform(-300, 400, (700, 1))
    life = np.exp(-age.clip(0) / rng.uniform(80, 900, (700, 1))) * (age >= 0)
    life *= age < rng.exponential(500, (700, 1)) + 40
    rate = rng.lognormal(-1, 1.2, (700, 1)) * life * _drift(rng, 700, 546, 0.3, 30)
    return rate, 1 + rng.lognormal(0.3, 1, 700), 364


def fast(rng: np.random.Generator) -> Shop:
    """28 fast items over five years, with promotions and empty shelves that no table lists."""
    rate = rng.lognormal(1.5, 0.7, (28, 1)) * _wave(rng, 28, 1900, 0.25)
    rate *= _drift(rng, 28, 1900, 0.35, 200) * _drift(rng, 28, 1900, 0.2, 5)
    rate *= (1 + _spells(rng, 28, 1900, 2, 7)) * ~_spells(rng, 28, 1900, 0.8, 25)
    return rate, rng.uniform(1.2, 2.5, 28), 1536


def growing(rng: np.random.Generator) -> Shop:
    """A shop that doubles in a year, and shares its good and bad weeks."""
    growth = rng.normal(0.7, 0.4, (120, 1)) * (np.arange(400) / 365 - 0.5)
    rate = rng.lognormal(-0.7, 1.1, (120, 1)) * np.exp(growth) * _drift(rng, 120, 400, 0.2, 40)
    return rate * _drift(rng, 1, 400, 0.12, 7), rng.uniform(1.1, 3, 120), 200


def steady(rng: np.random.Generator) -> Shop:
    """Nothing changes, so there is nothing to learn and every allowance is a loss."""
    return rng.lognormal(-1, 1.2, (200, 1)) * np.ones(364), rng.uniform(1.1, 3, 200), 182


def christmas(rng: np.random.Generator) -> Shop:
    """A shop in its second year, whose items peak together but by different amounts."""
    from_peak = (np.arange(728) % 365.25 - 335 + 182) % 365.25 - 182
    peak = 1 + rng.uniform(0, 2, (80, 1)) * np.exp(-0.5 * (from_peak / 14) ** 2)
    rate = rng.lognormal(-0.5, 1.2, (80, 1)) * peak * _drift(rng, 80, 728, 0.3, 80)
    return rate, rng.uniform(1.1, 3, 80), 546


def pauses(rng: np.random.Generator) -> Shop:
    """Items that leave the range for months, and come back."""
    rate = rng.lognormal(0.7, 0.9, (40, 1)) * _drift(rng, 40, 900, 0.3, 100)
    return rate * ~_spells(rng, 40, 900, 0.7, 130), rng.uniform(1.2, 2.5, 40), 536


def fashion(rng: np.random.Generator) -> Shop:
    """Many very slow sizes and colours, which come in collections and last a few months."""
    launch = rng.uniform(-100, 760, (300, 1)).repeat(8, axis=0)
    age = np.arange(800) - launch
    life = np.exp(-age.clip(0) / rng.uniform(60, 400, (300, 1)).repeat(8, axis=0)) * (age >= 0)
    life *= age < rng.exponential(200, (2400, 1)) + 20
    rate = rng.lognormal(-3.9, 0.9, (300, 1)).repeat(8, axis=0) * rng.lognormal(0, 0.5, (2400, 1))
    return rate * life * _drift(rng, 1, 800, 0.25, 20), np.full(2400, 1.05), 600


def seasons(rng: np.random.Generator) -> Shop:
    """A shop just a year old. Half of its items sell in one season alone, and some fade away."""
    middle = rng.choice([20, 100, 200, 335], (160, 1)) + rng.normal(0, 6, (160, 1))
    from_middle = (np.arange(600) - middle + 182) % 365.25 - 182
    season = 0.02 + 4 * np.exp(-0.5 * (from_middle / rng.uniform(15, 45, (160, 1))) ** 2)
    season[80:] = np.exp(-np.arange(600) / rng.uniform(200, 3000, (80, 1)))
    rate = rng.lognormal(-0.5, 1, (160, 1)) * season * _drift(rng, 160, 600, 0.3, 60)
    return rate, rng.uniform(1.1, 3, 160), 350


def quarter(rng: np.random.Generator) -> Shop:
    """Three months of a marketplace seller, whose items rise and fall quickly."""
    rate = rng.lognormal(-2.2, 1.3, (1200, 1)) * _drift(rng, 1200, 91, 0.8, 25)
    rate *= ~_spells(rng, 1200, 91, 2, 20)
    return rate * _drift(rng, 1, 91, 0.2, 10), np.full(1200, 1.05), 45


def boutique(rng: np.random.Generator) -> Shop:
    """Eight sales a day, of styles that are bought once. A few basics stay in the range."""
    launch = (rng.integers(-1, 11, (560, 1)) * 91 + rng.uniform(0, 50, (560, 1))).repeat(8, axis=0)
    age, basic = np.arange(910) - launch, (rng.random((560, 1)) < 0.05).repeat(8, axis=0)
    life = np.exp(-age.clip(0) / 150) * (age < rng.gamma(2, 70, (4480, 1)))
    rate = rng.lognormal(-4.5, 0.8, (560, 1)).repeat(8, axis=0) * rng.lognormal(0, 0.5, (4480, 1))
    busy = _drift(rng, 1, 910, 0.3, 12) * _wave(rng, 1, 910, 0.4)
    return rate * np.where(basic, 0.3, life) * (age >= 0) * busy, np.full(4480, 1.03), 640


KINDS: dict[str, Callable[[np.random.Generator], Shop]] = {
    shop.__name__: shop
    for shop in (
        small, young, seasonal, dying, fast, growing, steady, christmas, pauses,
        fashion, seasons, quarter, boutique,
    )
}  # fmt: skip
