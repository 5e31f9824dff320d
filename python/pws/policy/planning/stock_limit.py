"""A limit on each primary's stock, in money or in space."""

import decimal
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pws.model import InputError, Scenario
from pws.model.checks import Floats, checked
from pws.model.options import Limit
from pws.model.result import Columns, Labels, Result, day_column
from pws.model.rules import Rule

WEEK_DAYS = 7
_LIMIT = Rule(0, np.inf, "give a number of zero or more")


@dataclass(frozen=True, eq=False, repr=False)
class StockLimit(Result):
    """How a plan keeps to a limit. Weeks are counted from the forecast's first day.

    Attributes:
        measure: "budget" or "space".
        limit: (primaries,); infinite where there is none.
        stock: (primaries, weeks): expected stock on hand at the primary and in its regions,
            averaged over the week, in the limit's units.
        price: (primaries, weeks): what the limit adds to the daily cost of holding one of its
            units; zero where it does not bind.
        unlimited_peak: (primaries,): the fullest week's stock if there were no limit.
        worth: (primaries,): the cost that one more unit of the limit saves over the whole plan.
    """

    scenario: Scenario
    measure: str
    limit: Floats
    stock: Floats
    price: Floats
    unlimited_peak: Floats
    worth: Floats

    def _columns(self) -> Columns:
        primary, week = np.indices(self.stock.shape).reshape(2, -1)
        return {
            "primary": Labels(primary, self.scenario.network.primaries),
            **day_column(self.scenario, "week_", week * WEEK_DAYS),
            "limit": self.limit[primary],
            "stock": self.stock.ravel(),
            "price": self.price.ravel(),
        }


@dataclass(frozen=True)
class LimitRequest:
    """A limit as the core takes it: one for each primary, and what a unit of each item uses."""

    measure: str
    limits: Floats
    weights: Floats

    def result(self, scenario: Scenario, primaries: list[tuple[Any, ...]]) -> StockLimit:
        """From what the core found for each primary. Refuses a limit that it could not meet."""
        stock, price, unlimited, worth = map(np.array, zip(*primaries, strict=True))
        peaks = stock.max(axis=1)
        faults = [
            f"The {self.measure} of {limit:,.10g} cannot be met at {name!r}: the least feasible "
            f"{self.measure} is {_rounded_up(peak)}, and that leaves most orders late. "
            f"With no limit, its stock peaks at {_rounded_up(free)}."
            for name, limit, peak, free in zip(
                scenario.network.primaries, self.limits, peaks, unlimited, strict=True
            )
            if peak > limit
        ]
        if faults:
            raise InputError(*faults)
        return StockLimit(scenario, self.measure, self.limits, stock, price, unlimited, worth)


def checked_limit(
    scenario: Scenario, budget: Limit | None, space: Limit | None
) -> LimitRequest | None:
    """The limit that was asked for, if any."""
    if budget is not None and space is not None:
        raise InputError("A plan takes one limit on stock: drop either budget or space.")
    measure, given = ("budget", budget) if space is None else ("space", space)
    if given is None:
        return None
    return LimitRequest(
        measure, _by_primary(scenario, measure, given), limit_weights(scenario, measure)
    )


def limit_weights(scenario: Scenario, measure: str) -> Floats:
    """How much of a "budget" or of "space" one unit of each item uses."""
    weights = scenario.unit_value if measure == "budget" else scenario.items.unit_volume
    if weights is None:
        column = "unit_cost" if measure == "budget" else "unit_volume"
        raise InputError(f"{measure} needs each item's {column}: add it to the items.")
    return np.ascontiguousarray(weights)


def _by_primary(scenario: Scenario, measure: str, given: Limit) -> Floats:
    names = scenario.network.primaries
    values: ArrayLike
    if isinstance(given, Mapping):
        for name in given:
            if name not in names:
                known = ", ".join(map(repr, names[:10]))
                raise InputError(
                    f"{measure} names {name!r:.60}, not a primary: choose from {known}."
                )
        values = [given.get(name, np.inf) for name in names]
    else:
        values = given
    limits = checked(measure, values, {0: "a number", 1: "(primaries,)"}, rule=_LIMIT)
    if limits.size not in {1, len(names)}:
        raise InputError(
            f"{measure} has {limits.size} values: give one, or one for each primary ({len(names)})."
        )
    return np.array(np.broadcast_to(limits, len(names)), np.float64)


def _rounded_up(value: float) -> str:
    """Four digits, in a form that can be typed back in."""
    rounded = decimal.Context(prec=4, rounding=decimal.ROUND_UP).create_decimal(float(value))
    return f"{rounded.normalize():f}"
