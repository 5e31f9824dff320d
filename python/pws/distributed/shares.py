"""Deals the tables that go with the orders to the buckets, each its own items' rows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.distributed import shuffle as parcels
from pws.ingest.catalogue.suppliers import SupplyTables
from pws.ingest.references import References

_TABLES = ("items", "stockouts", "events")


def ties(given: References, supply: SupplyTables) -> dict[str, str]:
    """Those of a bundle and its parts, an item and its `like`, and a supplier's items."""

    def groups() -> Iterator[list[str]]:
        yield from ([bundle, *parts] for bundle, parts in given.bundles.items())
        if (items := given.items) is not None:
            yield from supply.tied(items).group_by("supplier").agg("item")["item"].to_list()
            if "like" in items:
                yield from map(list, items.frame.select("item", "like").drop_nulls().rows())

    return parcels.tie(groups())


class Dealer:
    """Cuts the reference tables by item. `label` gives an array with a value for each name."""

    def __init__(self, given: References, label: Callable[[pl.Series], NDArray[Any]]) -> None:
        names = {
            "bad_rows": list(given.bad_rows),
            "bundles": list(given.bundles),
            "forecast": given.forecast.items if given.forecast else [],
        }
        self._given = given
        self._names = {name: pl.Series(some, dtype=pl.String) for name, some in names.items()}
        for name in _TABLES:
            if (table := getattr(given, name)) is not None and "item" in table:
                self._names[name] = table.frame["item"].cast(pl.String)
        self._labels = {name: label(some) for name, some in self._names.items()}

    @property
    def labels(self) -> list[Any]:
        """Those that any row has."""
        return list(np.unique(np.concatenate(list(self._labels.values()))).tolist())

    def share(self, label: Any) -> References:
        """With the rows that have this label, and those that are for every item."""
        given, marks = self._given, {name: own == label for name, own in self._labels.items()}
        changes: dict[str, Any] = {"terms": {}}
        for name, names in self._names.items():
            whole = getattr(given, name)
            if name in _TABLES:
                frame = whole.frame.filter(names.is_null() | pl.Series(marks[name]))
                changes[name] = replace(whole, frame=frame, blanks={})
            elif name != "forecast":
                changes[name] = {key: whole[key] for key in names.filter(marks[name])}
            elif whole is not None:
                changes[name] = whole.select(marks[name])
        return replace(given, **changes)
