"""Which of the network's warehouses a location in a stock table counts as, if any."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from pws.io.parsing.headers import key
from pws.io.parsing.reading import Reading
from pws.io.reader import read_table
from pws.model import Network
from pws.model.columns.stock import PLACES
from pws.model.wording import listed, quoted

NOT_SELLING, IN_TRANSIT, UNKNOWN = -1, -2, -3
"""What a location may be, other than a position among the network's warehouses."""

DROP_SHIP = r"(?i)\bdrop[ _-]?ship"
NOT_FOR_SALE = re.compile(
    r"(?i)\b(?:returns?|returned|rma|quarantined?|damaged?|damages|defects?|defective|faulty"
    r"|scrap|scrapped|rejects?|rejected|expired|unsellable|unsaleable|unfulfillable|blocked"
    r"|write ?offs?|written off|repairs?|samples|work in progress|drop ?ship\w*)\b"
)
# Odoo books the other side of each move to one of these. Newer releases drop their parents' names.
_VIRTUAL = re.compile(
    r"(?i)^(?:(?:virtual locations?|partner locations?|partners)(?:/|$)"
    r"|(?:customers|vendors|suppliers|production|inventory (?:adjustment|loss))$)"
)
_TRANSIT = re.compile(r"(?i)\btransit\b")
_STEP = re.compile(r"\s*/\s*|\s+-\s+|\s*[>:]\s*")


def sells(location: str) -> bool:
    """Whether, going by its name, a location holds goods that are or will be for sale."""
    return _by_name(location) != NOT_SELLING


def in_transit(location: str) -> bool:
    """Whether, going by its name, a location holds goods that are on their way."""
    return _by_name(location) == IN_TRANSIT


def _by_name(location: str) -> int:
    words = location.replace("_", " ")
    if NOT_FOR_SALE.search(words):
        return NOT_SELLING
    if _TRANSIT.search(words):
        return IN_TRANSIT
    return NOT_SELLING if _VIRTUAL.search(words) else UNKNOWN


def _path(location: str) -> tuple[str, ...]:
    return tuple(key(step) or step for step in _STEP.split(location))


def holds_regional_stock(network: Network) -> bool:
    """Whether any region lies away from its primary."""
    return bool((network._served & (network.transit_days > 0)).any())


class Places:
    """Finds locations by the user's table of places, then by the network, then by their names."""

    def __init__(self, network: Network, source: Any, reading: Reading) -> None:
        self.network, names = network, network._warehouses
        self._exact = {name: position for position, name in enumerate(names)}
        paths = [_path(name) for name in names]
        self._network = {path: at for at, path in enumerate(paths) if paths.count(path) == 1}
        alone = len(network.primaries) == 1 and not holds_regional_stock(network)
        self._otherwise = self._exact[network.primaries[0]] if alone else UNKNOWN
        self._listed = {} if source is None else self._read(source, reading)

    def _read(self, source: Any, reading: Reading) -> dict[tuple[str, ...], int]:
        # The user's names for the stock table's columns are not this table's.
        table = read_table(source, PLACES, replace(reading, columns=None))
        rows = table.frame.select("location", "warehouse").rows()
        found = [NOT_SELLING if name is None else self._named(name) for _, name in rows]
        table.refuse(
            np.array(found) == UNKNOWN,
            "warehouse",
            lambda row: (
                f"{quoted(row['warehouse'])} is not in the network. Give one of "
                f"{listed(self._exact, len(self._exact), 12)}, or leave it blank for a place "
                "that does not sell."
            ),
            "unknown_warehouse",
        )
        paths = [_path(location) for location, _ in rows]
        first = dict(reversed(list(zip(paths, found, strict=True))))
        table.refuse(
            np.array([first[path] != at for path, at in zip(paths, found, strict=True)], np.bool_),
            "location",
            "{value} has another warehouse in an earlier row. Keep one of the two.",
            "conflicting_rows",
        )
        table.faults.raise_any()
        return first

    def _named(self, name: str) -> int:
        return self._exact.get(name, self._network.get(_path(name), UNKNOWN))

    def _find(self, location: str) -> int:
        path = _path(location)
        if path in self._listed:
            return self._listed[path]
        if (named := self._named(location)) != UNKNOWN:
            return named
        for known in (self._listed, self._network):
            for length in range(len(path) - 1, 0, -1):
                if (above := known.get(path[:length])) is not None:
                    below = _by_name("/".join(path[length:]))
                    return above if above == NOT_SELLING or below == UNKNOWN else below
        named = _by_name(location)
        return self._otherwise if named == UNKNOWN else named

    def of(self, locations: pl.Series) -> pl.Series:
        """For each location, a position among the network's warehouses, or what else it is."""
        found = {name: self._find(name) for name in locations.drop_nulls().unique()}
        places = locations.replace_strict(found, default=None, return_dtype=pl.Int64)
        return places.fill_null(self._otherwise)
