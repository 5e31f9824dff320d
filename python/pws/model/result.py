"""What all results share: they are frozen, and they can be seen as a table."""

import html
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pws.model import Scenario
from pws.model.scenario import primary_of
from pws.model.stored import Stored

_PREVIEW_ROWS = 10


@dataclass(frozen=True)
class Labels:
    """A column of text, held as positions in a list of names."""

    codes: NDArray[np.integer[Any]]
    names: Sequence[str]

    def __len__(self) -> int:
        return len(self.codes)


Columns = dict[str, NDArray[Any] | Labels]


def day_column(scenario: Scenario, stem: str, days: NDArray[np.integer[Any]]) -> Columns:
    """`{stem}date` where the scenario has dates, and otherwise `{stem}day`."""
    start = scenario.demand.start_date
    if start is None:
        return {f"{stem}day": days}
    return {f"{stem}date": np.datetime64(start, "D") + days}


class Result(Stored, ABC):
    """Base of the frozen dataclasses that pws returns. `pws.to_frame` takes any of them."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        Result.__post_init__(self)

    @abstractmethod
    def _columns(self) -> Columns:
        """The table that the command line writes for this result."""

    def _preview(self) -> tuple[str, list[list[str]]]:
        columns = self._columns()
        count = len(next(iter(columns.values())))
        cells = [[name, *_first_cells(column)] for name, column in columns.items()]
        shown = f", the first {_PREVIEW_ROWS} shown" if count > _PREVIEW_ROWS else ""
        rows = [list(row) for row in zip(*cells, strict=True)]
        return f"{type(self).__name__}: {count:,} rows{shown}", rows

    def __repr__(self) -> str:
        title, rows = self._preview()
        rows = [[cell if cell.isprintable() else repr(cell) for cell in row] for row in rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        return "\n".join([title, *lines])

    def _repr_html_(self) -> str:
        title, (head, *rows) = self._preview()

        def line(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(c)}</{tag}>" for c in cells) + "</tr>"

        body = line("th", head) + "".join(line("td", row) for row in rows)
        return f"<table><caption>{title}</caption>{body}</table>"


def _first_cells(column: NDArray[Any] | Labels) -> list[str]:
    if isinstance(column, Labels):
        return [column.names[code] or "" for code in column.codes[:_PREVIEW_ROWS]]
    return list(map(_number if column.dtype.kind == "f" else str, column[:_PREVIEW_ROWS]))


def _number(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"


Positions = NDArray[np.integer[Any]]


def warehouse_columns(scenario: Scenario, item: Positions, warehouse: Positions) -> Columns:
    """`warehouse` and `role`, which tells a primary from a region of the same name.

    An item's primary is its warehouse 0, and region r is 1 + r.
    """
    network = scenario.network
    names = network._warehouses
    primaries = np.array([names.index(name) for name in network.primaries])
    codes = np.where(warehouse == 0, primaries[primary_of(scenario, item)], warehouse - 1)
    role = Labels(np.minimum(warehouse, 1), ["primary", "region"])
    return {"warehouse": Labels(codes, names), "role": role}
