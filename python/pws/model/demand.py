"""The forecast."""

import datetime
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pws.model.checks import Reals, checked, numbers, row_chunks
from pws.model.columns.forecast import DEMAND_SHAPE
from pws.model.errors import InputError
from pws.model.issues import InputWarning, Issue, invalid_value
from pws.model.rules import MAX_DAYS, MAX_ITEMS
from pws.model.stored import Stored

_CELL_SHAPES = {0: "a scalar", 1: "(items,)", 2: "(items, days)", 3: "(items, days, regions)"}
_SHARE_SHAPES = {1: "(regions,)", 2: "(items, regions)", 3: "(items, days, regions)"}
_SHAPES = {"mean": {2: "(items, days)"}, "region_share": _SHARE_SHAPES} | dict.fromkeys(
    DEMAND_SHAPE, _CELL_SHAPES
)
_SHARE_SLACK = 1e-5


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Demand(Stored):
    """Negative binomial demand for each item, day, region and class.

    Float arrays of two or three dimensions are read in place, so leave them unchanged while the
    object is in use. In every field but `mean`, an item or day axis of length 1 stands for all.

    Args:
        mean: Expected units, (items, days).
        region_share: Each region's part of `mean`, summing to one: (regions,), (items, regions)
            or (items, days, regions).
        short_share: The part with a short promise: a scalar, (items,), (items, days) or
            (items, days, regions).
        vmr: The variance-to-mean ratio, in the same shapes. 1 is Poisson; less is planned as 1.
        long_vmr: The ratio of long demand, where it differs from `vmr`.
        start_date: The date of day 0, for results that show dates.

    >>> Demand(np.full((2, 60), 3.0), region_share=[0.4, 0.6], short_share=0.2, vmr=1.5).mean.shape
    (2, 60)
    """

    mean: Reals
    region_share: Reals
    short_share: Reals
    vmr: Reals
    long_vmr: Reals | None
    start_date: datetime.date | None

    def __init__(
        self,
        mean: ArrayLike,
        region_share: ArrayLike,
        short_share: ArrayLike,
        vmr: ArrayLike,
        long_vmr: ArrayLike | None = None,
        *,
        start_date: datetime.date | np.datetime64 | str | None = None,
    ) -> None:
        given, state = locals(), vars(self)
        if long_vmr is None:
            state["long_vmr"] = None
        for name in _SHAPES:
            if name not in state:
                state[name] = _checked(name, given[name])
        shape = self.mean.shape
        _check_size(*shape)
        for name in DEMAND_SHAPE:
            if (values := state[name]) is not None and values.ndim:
                _check_axes(name, values.shape, shape)
        _warn_below_one("vmr", self.vmr)
        if self.long_vmr is not None:
            _warn_below_one("long_vmr", self.long_vmr)
        state["start_date"] = None if start_date is None else _date(start_date)
        if self.region_share.ndim > 1:
            _check_axes("region_share", self.region_share.shape[:-1], shape)
        _check_shares(self.region_share, self.mean)

    def __repr__(self) -> str:
        (items, days), start = self.mean.shape, self.start_date
        return f"<Demand: {items:,} items, {days:,} days{f' from {start}' if start else ''}>"


def _checked(name: str, value: ArrayLike) -> Reals:
    values = numbers(name, value)
    if name == "mean" and values.ndim == 2:
        _check_size(*values.shape)  # Before any time is spent on its values.
    return checked(name, values, _SHAPES[name], in_place=True, by_item=name != "region_share")


def _check_size(items: int, days: int) -> None:
    for count, limit, unit in ((items, MAX_ITEMS, "items"), (days, MAX_DAYS, "days")):
        if not 1 <= count <= limit:
            message = f"mean has {count:,} {unit}: give from 1 up to the limit of {limit:,}."
            raise InputError(invalid_value(message, "mean"))


def _check_axes(name: str, axes: tuple[int, ...], shape: tuple[int, ...]) -> None:
    for found, wanted, unit in zip(axes, shape, ("items", "days"), strict=False):
        if found != wanted and found != 1:
            message = f"{name} has {found:,} {unit} and mean has {wanted:,}: give both the same."
            raise InputError(invalid_value(message, name))


def _warn_below_one(name: str, values: Reals) -> None:
    least = values.min(initial=1)
    if least < 1:
        message = f"{name} is as low as {least:g}: a ratio below 1 is planned as 1 (Poisson)."
        issue = Issue("vmr_below_one", message, "warning", column=name)
        warnings.warn(InputWarning(issue), stacklevel=3)


def _check_shares(share: Reals, mean: Reals) -> None:
    """Shares sum to one wherever there is demand to split."""
    if share.ndim == 1:
        total = sum(share.tolist())
        if abs(total - 1) > _SHARE_SLACK:
            raise _share_error("region_share", total, None)
        return
    share = share if share.ndim == 3 else share[:, None, :]
    for rows in row_chunks(share):
        totals = share[rows].sum(axis=2, dtype=np.float64)
        wrong = np.abs(totals - 1) > _SHARE_SLACK
        if wrong.any():
            wrong = wrong & ((mean[rows] if len(share) > 1 else mean) > 0)
            if wrong.any():
                row, day = map(int, np.argwhere(wrong)[0])
                total = np.broadcast_to(totals, wrong.shape)[row, day]
                item = row + rows.start
                raise _share_error(f"region_share of item {item} on day {day}", total, item)


def _share_error(what: str, total: float, item: int | None) -> InputError:
    message = f"{what} sums to {total:g}: divide the shares by their sum, so that they make 1."
    return InputError(invalid_value(message, "region_share", item))


def _date(value: datetime.date | np.datetime64 | str) -> datetime.date:
    if isinstance(value, datetime.datetime):
        return value.date()
    try:
        return datetime.date.fromisoformat(str(value)[:10])
    except ValueError:
        raise InputError(f"start_date is {value!r:.60}: give a date such as 2027-01-31.") from None
