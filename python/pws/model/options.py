"""Checks of the options that several calls share."""

import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeVar, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from pws.model import InputError, Issue, Scenario

Progress = Callable[[int, int], object]
"""Called now and then, on the calling thread, with the items done and the items in all."""

Limit = float | Sequence[float] | NDArray[Any] | Mapping[str, float]
"""A limit on stock: one for each primary alike, one by position, or some by name."""

Method = Literal["balanced", "lookahead", "myopic"]
"""How the order-up-to levels are set."""

Allocation = Literal["myopic", "holdback"]
"""How the primary's stock is shared among the regions."""

Measure = Literal["units", "cost", "volume"]
"""What stock is summed in."""

MYOPIC_TARGET_CAP = 0.98
_MAX_THREADS = 1024
_Choice = TypeVar("_Choice", bound=str)


@runtime_checkable
class FittedScenario(Protocol):
    """What planning needs of a `pws.Fit`, which is defined in a layer above it."""

    @property
    def scenario(self) -> Scenario:
        """The items that are planned."""

    @property
    def planned(self) -> NDArray[np.bool_]:
        """Marks those among all the item codes."""

    @property
    def issues(self) -> tuple[Issue, ...]:
        """Those met in reading and fitting."""


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int from `low` to `high`."""
    try:
        number = None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        number = None
    if number is None or not low <= number <= high:
        raise InputError(f"{name} is {value!r:.60}: give a whole number from {low:,} to {high:,}.")
    return number


def thread_count(threads: int | None) -> int:
    """What the core takes: 0 lets it choose."""
    return 0 if threads is None else whole_number("threads", threads, 1, _MAX_THREADS)


def one_of(name: str, value: Any, choices: Collection[_Choice]) -> _Choice:
    """`value`, if it is among the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} is {value!r:.60}: choose {' or '.join(map(repr, choices))}.")
    return next(choice for choice in choices if choice == value)


def checked_cap(target_cap: Any) -> float:
    """A cap on the regional targets' service level."""
    try:
        if 0 < target_cap < 1:
            return float(target_cap)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"target_cap is {target_cap!r:.60}: give a fraction above 0 and below 1, such as 0.98."
    )


def checked_scenario(source: object) -> Scenario:
    """A scenario, or that of a fit with the fit's issues."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, FittedScenario):
        return source.scenario.with_issues(source.issues)
    raise InputError(
        f"Expected a pws.Scenario and got a {type(source).__name__}: build one, "
        "or load one with pws.read_scenario."
    )
