"""The network table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.model import InputError, Network
from pws.model.rules import MAX_REGIONS, RULES, Rule
from pws.tables.faults import quoted, warn
from pws.tables.reader import read_table
from pws.tables.schema import ROW, Column, Reading, Schema
from pws.tables.table import Table

_MAX_PRIMARIES = 10_000
_SUSPECT_PREMIUM = 10

NETWORK = Schema(
    "network",
    (
        Column("primary", "text", required=True),
        Column("region", "text", required=True),
        Column("transit_days", required=True),
        Column("short_window_days"),
        Column("grace_days"),
        Column("holding_premium", fraction=True),
        Column("share", rule=Rule(0, 1e30, "give a share of zero or more"), fraction=True),
        Column("last_mile_days", rule=RULES["transit_days"]),
    ),
    max_rows=_MAX_PRIMARIES * MAX_REGIONS,
)


@dataclass(frozen=True)
class NetworkTable:
    """The network, with the columns that the model does not hold. Arrays are (primaries, regions).

    Attributes:
        share: Sums to one for each primary; NaN for a primary that does not give every share.
        last_mile_days: 0 where not given.
    """

    network: Network
    share: NDArray[np.float64]
    last_mile_days: NDArray[np.float64]
    table: Table


def read_network(source: Any, reading: Reading | None = None) -> NetworkTable:
    """Primaries and regions take the order in which they first appear."""
    table = read_table(source, NETWORK, reading)
    table.refuse_repeats("primary", "region")
    table.faults.raise_any()
    primaries, rows = _numbered(table, "primary", _MAX_PRIMARIES, "primaries")
    regions, columns = _numbered(table, "region", MAX_REGIONS, "regions")

    def grid(values: NDArray[Any]) -> NDArray[Any]:
        full = np.zeros((len(primaries), len(regions)), values.dtype)
        full[rows, columns] = values
        return full

    serves = grid(np.ones(len(table), np.bool_))
    fields = ("transit_days", "holding_premium", "short_window_days", "grace_days")
    network = Network(
        *(grid(table.numbers(name, 0)) for name in fields),
        regions=regions,
        primaries=primaries,
        serves=None if serves.all() else serves,
    )
    _query_premium(table)
    share = grid(table.numbers("share"))
    alone = serves.sum(axis=1) == 1
    share[alone] = serves[alone]
    with np.errstate(invalid="ignore"):
        share /= share.sum(axis=1, keepdims=True)
    return NetworkTable(network, share, grid(table.numbers("last_mile_days", 0)), table)


def _numbered(table: Table, column: str, most: int, noun: str) -> tuple[list[str], NDArray[Any]]:
    names = table.frame[column].unique(maintain_order=True)
    if len(names) > most:
        raise InputError(
            f"{table.place(None, column)}: there are {len(names):,} {noun}, past the limit of "
            f"{most:,}. Merge some."
        )
    return names.to_list(), table.frame[column].cast(pl.Enum(names)).to_physical().to_numpy()


def _query_premium(table: Table) -> None:
    premium = table.numbers("holding_premium", 0)
    if premium.max() >= _SUSPECT_PREMIUM:
        value, row = premium.max(), table.frame[ROW][int(premium.argmax())]
        warn(
            f"{table.place(row, 'holding_premium')}: {quoted(value)} makes stock there "
            f"{value + 1:g} times as dear to hold. For {value:g}% dearer, write {value / 100:g}."
        )
