"""Which of the network's warehouses a location in a stock table counts as, if any."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from pws.io.parsing.headers import key
from pws.io.parsing.reading import Reading
from pws.io.reader import read_table
from pws.model import Network
from pws.model.columns.stock import PLACES
from pws.model.wording import listed

NOT_SELLING, IN_TRANSIT, UNKNOWN = -1, -2, -3
"""What a location may be, other than a position among the network's warehouses."""

NOT_FOR_SALE = (
    r"(?i)\b(?:returns?|returned|rma|quarantined?|damaged?|damages|defects?|defective|faulty"
    r"|scrap|scrapped|rejects?|rejected|expired|unsellable|unsaleable|unfulfillable|blocked"
    r"|write ?offs?|written off|repairs?|samples|work in progress|drop ?ship\w*)\b"
)
_BY_NAME = {
    NOT_FOR_SALE: NOT_SELLING,
    r"(?i)\btransit\b": IN_TRANSIT,
    # Odoo books the other side of each move to one of these. Newer releases drop their parents.
    r"(?i)^(?:(?:virtual locations?|partner locations?|partners)(?:/|$)"
    r"|(?:customers|vendors|suppliers|production|inventory (?:adjustment|loss))$)": NOT_SELLING,
}


def sells(location: str) -> bool:
    """Whether, going by its name, a location holds goods that are or will be for sale."""
    return _by_name(location) != NOT_SELLING


def in_transit(location: str) -> bool:
    """Whether, going by its name, a location holds goods that are on their way."""
    return _by_name(location) == IN_TRANSIT


def _by_name(location: str) -> int:
    words = location.replace("_", " ")
    return next((kind for text, kind in _BY_NAME.items() if re.search(text, words)), UNKNOWN)


def _path(location: str) -> tuple[str, ...]:
    return tuple(key(step) or step for step in re.split(r"\s*[/>:]\s*|\s+-\s+", location))


class Places:
    """Finds locations by the user's table of places, then by the network, then by their names."""

    def __init__(self, network: Network, source: Any, reading: Reading) -> None:
        self.network, self.names = network, list(network._warehouses)
        self.is_regional = bool((network._served & (network.transit_days > 0)).any())
        self.is_one = len(network.primaries) == 1 and not self.is_regional
        paths = [_path(name) for name in self.names]
        self._network = {path: at for at, path in enumerate(paths) if paths.count(path) == 1}
        self._listed: dict[tuple[str, ...], int] = {}
        if source is None:
            return
        # The user's names for the stock table's columns are not this table's.
        table = read_table(source, PLACES, replace(reading, columns=None))
        found = [self._named(name) if name else NOT_SELLING for name in table.frame["warehouse"]]
        rows = zip(map(_path, table.frame["location"]), found, strict=True)
        conflicts = np.array([self._listed.setdefault(p, at) != at for p, at in rows], np.bool_)
        names = listed(self.names, len(self.names), 12)
        cure = f"Give one of {names}, or leave it blank for a place that does not sell."
        problem = f"{{value}} is not in the network. {cure}"
        table.refuse(np.equal(found, UNKNOWN), "warehouse", problem, "unknown_warehouse")
        problem = "{value} has another warehouse in an earlier row. Keep one of the two."
        table.refuse(conflicts, "location", problem, "conflicting_rows")
        table.faults.raise_any()

    def _named(self, name: str) -> int:
        near = self._network.get(_path(name), UNKNOWN)
        return self.names.index(name) if name in self.names else near

    def find(self, location: str | None) -> int:
        """A position among the warehouses' `names`, or what else the location is."""
        path = _path(location) if location else ()
        if (named := self._listed.get(path, self._named(location or ""))) != UNKNOWN:
            return named
        for known in (self._listed, self._network):
            for length in range(len(path) - 1, 0, -1):
                if (above := known.get(path[:length])) is not None:
                    below = _by_name("/".join(path[length:]))
                    return above if above == NOT_SELLING or below == UNKNOWN else below
        named = _by_name(location or "")
        return self._named(self.network.primaries[0]) if named == UNKNOWN and self.is_one else named
