"""The warehouses and the promises made from them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pws.model.checks import Floats, Integers, checked, distinct_names
from pws.model.columns.network import DISPATCH_DAYS, FIELDS
from pws.model.columns.record import documented
from pws.model.errors import InputError
from pws.model.rules import MAX_REGIONS
from pws.model.stored import Stored
from pws.model.supply.weekdays import checked_weekdays
from pws.model.wording import listed

_SHAPES = {0: "a scalar", 1: "(regions,)", 2: "(primaries, regions)"}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Network(Stored):
    """How each primary warehouse feeds its regions.

    Each field is a scalar, (regions,) or (primaries, regions), and is stored as the last.

    Args:
        {fields}
        regions: Names of the regions; their positions by default.
        primaries: Names of the primaries; "primary", or "primary 0" and so on, by default.
        serves: False where a primary does not feed a region at all.

    >>> Network(transit_days=[1, 2, 0], regions=["west", "north", "east"]).transit_days
    array([[1, 2, 0]])
    """

    transit_days: Integers
    holding_premium: Floats
    short_window_days: Integers
    grace_days: Integers
    regions: Sequence[str]
    primaries: Sequence[str]
    serves: NDArray[np.bool_] | None
    dispatch_lag_days: Integers
    express_cost: Floats
    min_short_fill_rate: Floats
    return_days: Floats
    return_cost: Floats
    cross_ship_cost: Floats
    dispatch_days: NDArray[np.object_] | None = None

    def __init__(
        self,
        transit_days: ArrayLike,
        holding_premium: ArrayLike = 0.0,
        short_window_days: ArrayLike = 0,
        grace_days: ArrayLike = 0,
        *,
        regions: Iterable[str] | None = None,
        primaries: Iterable[str] | None = None,
        serves: ArrayLike | None = None,
        dispatch_lag_days: ArrayLike = 0,
        express_cost: ArrayLike | None = None,
        dispatch_days: ArrayLike | None = None,
        min_short_fill_rate: ArrayLike | None = None,
        return_days: ArrayLike | None = None,
        return_cost: ArrayLike | None = None,
        cross_ship_cost: ArrayLike | None = None,
    ) -> None:
        given, state = locals(), vars(self)
        state.update(_checked_fields(given))
        state.setdefault("serves", None)
        shape = self.transit_days.shape
        numbered = ("primary",) if shape[0] == 1 else tuple(f"primary {p}" for p in range(shape[0]))
        state["primaries"] = _names("primaries", primaries, numbered)
        state["regions"] = _names("regions", regions, tuple(map(str, range(shape[1]))))

    def __repr__(self) -> str:
        primaries, regions = (listed(names, len(names)) for names in (self.primaries, self.regions))
        return f"<Network: {primaries}, serving {regions}>"

    @property
    def _served(self) -> NDArray[np.bool_]:
        """(primaries, regions): where a primary feeds a region."""
        return np.ones(self.transit_days.shape, np.bool_) if self.serves is None else self.serves

    @property
    def _warehouses(self) -> list[str]:
        """The regions, and then each primary that does not share a region's name."""
        return list(dict.fromkeys([*self.regions, *self.primaries]))


documented(Network, (*FIELDS, DISPATCH_DAYS))


def _checked_fields(given: dict[str, Any]) -> dict[str, NDArray[Any]]:
    given |= {f.name: np.nan for f in FIELDS if given[f.name] is None and f.rule and f.rule.blank}
    fields = {field.name: checked(field.name, given[field.name], _SHAPES) for field in FIELDS}
    if given["serves"] is not None:
        fields["serves"] = np.asarray(given["serves"], dtype=np.bool_)
    if given["dispatch_days"] is not None:
        fields["dispatch_days"] = checked_weekdays("dispatch_days", given["dispatch_days"])
    shape = _common_shape(fields)
    for name, values in fields.items():
        fields[name] = full = np.empty(shape, values.dtype)
        full[...] = values
        full.setflags(write=False)
    return fields


def _common_shape(fields: dict[str, NDArray[np.generic]]) -> tuple[int, int]:
    try:
        primaries, regions = np.broadcast(np.empty((1, 1)), *fields.values()).shape
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in fields.items())
        raise InputError(
            f"The network's fields disagree in shape ({shapes}): give each one value a region."
        ) from None
    if primaries == 0 or not 1 <= regions <= MAX_REGIONS:
        raise InputError(
            f"The network has {primaries} primaries and {regions} regions: give at least one "
            f"of each, and no more than the limit of {MAX_REGIONS} regions."
        )
    return primaries, regions


def _names(field: str, given: Iterable[str] | None, default: Sequence[str]) -> Sequence[str]:
    if given is None:
        return default
    names = distinct_names(field, given)
    if names is not None and len(names) != len(default):
        raise InputError(f"{field} has {len(names)} names: give {len(default)}, one for each.")
    return names or default
