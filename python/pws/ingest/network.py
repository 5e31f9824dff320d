"""The network table."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.catalogue.suppliers import refuse_unclear_weekdays
from pws.io.parsing.headers import key
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.reader import read_table
from pws.model import InputError, Network
from pws.model.columns.network import DISPATCH_DAYS, FIELDS, NETWORK
from pws.model.issues import Issue
from pws.model.rules import MAX_PRIMARIES, MAX_REGIONS
from pws.model.wording import quoted

ONE_WAREHOUSE = "the network of one warehouse"
"""The label of the network of a shop that gives none."""

_SUSPECT_PREMIUM = 10


@dataclass(frozen=True)
class NetworkTable:
    """The network, with the columns that the model does not hold. Arrays are (primaries, regions).

    Attributes:
        share: Sums to one for each primary; NaN for a primary that does not give every share.
        last_mile_days: 0 where not given.
        twin_primaries: A warning of each primary that is probably another one, spelt differently.
    """

    network: Network
    share: NDArray[np.float64]
    last_mile_days: NDArray[np.float64]
    table: Table
    twin_primaries: tuple[Issue, ...] = ()


def read_network(
    source: Any,
    reading: Reading | None = None,
    *,
    tell_twins: bool = True,
    dispatch_lag_days: int = 0,
) -> NetworkTable:
    """Primaries and regions take the order in which they first appear.

    Without `tell_twins`, the `twin_primaries` are left for the caller to warn of or refuse.
    `dispatch_lag_days` stands in each row that gives none.
    """
    table = read_table(source, NETWORK, reading)
    table.refuse_repeats("primary", "region")
    refuse_unclear_weekdays(table, "dispatch_days")
    table.faults.raise_any()
    if dispatch_lag_days:
        lag = table.numbers("dispatch_lag_days", dispatch_lag_days)
        table.frame = table.frame.with_columns(dispatch_lag_days=lag)
    primaries, rows = _numbered(table, "primary", MAX_PRIMARIES, "primaries")
    regions, columns = _numbered(table, "region", MAX_REGIONS, "regions")

    def grid(values: NDArray[Any], elsewhere: float = 0) -> NDArray[Any]:
        full = np.full((len(primaries), len(regions)), elsewhere, values.dtype)
        full[rows, columns] = values
        return full

    serves = grid(np.ones(len(table), np.bool_))
    dispatch_days = None
    if table.given("dispatch_days").any():
        dispatch_days = np.where(serves, grid(table.values(DISPATCH_DAYS)), "")
    network = Network(
        **{f.name: grid(table.values(f), 0 if f.required else f.blank_number) for f in FIELDS},
        regions=regions,
        primaries=primaries,
        serves=None if serves.all() else serves,
        dispatch_days=dispatch_days,
    )
    _query_premium(table)
    table.warn_of_unused_numbers()
    share = grid(table.numbers("share"))
    alone = serves.sum(axis=1) == 1
    share[alone] = serves[alone]
    with np.errstate(invalid="ignore"):
        share /= share.sum(axis=1, keepdims=True)
    twins = tuple(_twins(table, "primary"))
    if tell_twins or not twins:
        table.log.add(*(twins or _twins(table, "primary", "region")))
    return NetworkTable(network, share, grid(table.numbers("last_mile_days", 0)), table, twins)


def _twins(table: Table, *columns: str) -> Iterator[Issue]:
    """Tells of names that differ only in their letter case, spacing or punctuation."""
    seen: dict[str, tuple[str, int]] = {}
    for column in columns:
        firsts = table.frame.unique(column, keep="first", maintain_order=True)
        for name, row in firsts.select(column, ROW).iter_rows():
            other, other_row = seen.setdefault(key(name) or name, (name, row))
            if other != name:
                problem = (
                    f"{quoted(name)} and {quoted(other)} ({table.name_row(other_row)}) count as "
                    "two warehouses. If they are one, spell them alike."
                )
                yield table.issue("twin_warehouses", problem, "warning", row=row, column=column)


def _numbered(table: Table, column: str, most: int, noun: str) -> tuple[list[str], NDArray[Any]]:
    names = table.frame[column].unique(maintain_order=True)
    if len(names) > most:
        problem = f"there are {len(names):,} {noun}, past the limit of {most:,}. Merge some."
        raise InputError(table.issue("too_many_warehouses", problem, column=column))
    return names.to_list(), table.frame[column].cast(pl.Enum(names)).to_physical().to_numpy()


def _query_premium(table: Table) -> None:
    premium = table.numbers("holding_premium", 0)
    if premium.max() >= _SUSPECT_PREMIUM:
        value, row = premium.max(), table.frame[ROW][int(premium.argmax())]
        problem = (
            f"{quoted(value)} makes stock there {value + 1:g} times as dear to hold. For "
            f"{value:g}% dearer, write {value / 100:g}."
        )
        table.warn("high_rate", problem, row=row, column="holding_premium")
