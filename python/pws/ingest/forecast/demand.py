"""From a grid of forecast rows to a `Demand`, in the most compact shapes that hold it."""

import numpy as np

from pws.ingest.forecast.grid import Grid
from pws.ingest.items import primary_rows
from pws.ingest.network import NetworkTable
from pws.io.parsing.table import Table
from pws.model import Demand
from pws.model.checks import Reals

_IDLE = {"short_share": 0.0, "vmr": 1.0, "long_vmr": 1.0}
_ROUNDINGS = 8


def build_demand(grid: Grid, items: Table, network: NetworkTable) -> Demand:
    """`items` holds the grid's items alone. Raises the faults found."""
    short_share = _cells(grid, items, "short_share")
    vmr = _cells(grid, items, "vmr")
    long_vmr = None
    if "long_vmr" in grid.rows or "long_vmr" in items:
        long_vmr = _cells(grid, items, "long_vmr", vmr)
        long_vmr = None if (long_vmr == vmr).all() else long_vmr
    share = _region_share(grid, items, network)
    return Demand(
        grid.daily_mean(),
        share,
        _trimmed(grid, short_share),
        _trimmed(grid, vmr),
        None if long_vmr is None else _trimmed(grid, long_vmr),
        start_date=grid.horizon.start,
    )


def _cells(grid: Grid, items: Table, name: str, otherwise: Reals | None = None) -> Reals:
    """The forecast's value, else the item's. Any axis but the first may have length 1."""
    values: Reals = items.numbers(name)[:, None, None]
    if otherwise is not None:
        values = np.where(np.isnan(values), otherwise, values)
    if name not in grid.rows:
        return values
    given = grid.spread(name)
    if not np.isnan(values).all():
        given = np.where(np.isnan(given), values, given)
    used = grid.demand > 0
    grid.refuse(
        np.isnan(given) & used,
        name,
        f"the cell has no value, nor has the item in {items.label}. Give {name} in one of them.",
    )
    # Where there is no demand any value serves, so take one that keeps the item uniform.
    given[~used] = np.nan
    given = _collapsed(_collapsed(given, 2), 1)
    typical = np.fmax.reduce(given, axis=(1, 2), keepdims=True)
    return np.where(np.isnan(given), np.nan_to_num(typical, nan=_IDLE[name]), given)


def _collapsed(values: Reals, axis: int, tolerance: float = 0) -> Reals:
    """With an axis of length 1, if the values do not vary along it. NaN agrees with anything."""
    for sample in (values[:8], values):
        high = np.fmax.reduce(sample, axis=axis, keepdims=True)
        if (sample < high * (1 - tolerance)).any():
            return values
    return np.asarray(high)


def _trimmed(grid: Grid, values: Reals) -> Reals:
    if values.shape[1:] == (1, 1):
        return values[:, 0, 0]
    return grid.by_day(values[:, :, 0] if values.shape[2] == 1 else values)


def _region_share(grid: Grid, items: Table, network: NetworkTable) -> Reals:
    primary = primary_rows(items)
    if "region" not in grid.rows:
        return network.share[0] if len(network.share) == 1 else network.share[primary]
    if network.network.serves is not None:
        grid.refuse(
            (grid.demand > 0) & ~network.network.serves[primary][:, None, :],
            "region",
            f"the item's primary does not serve {{value}}. Add that pair to {network.table.label}.",
        )
    with np.errstate(invalid="ignore"):
        share = grid.demand / grid.total[:, :, None]
    share = np.nan_to_num(_collapsed(share, 1, _ROUNDINGS * float(np.finfo(share.dtype).eps)))
    return share[:, 0] if share.shape[1] == 1 else grid.by_day(share)
