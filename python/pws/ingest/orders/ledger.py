"""Order lines in little memory: an array a column, with each distinct text held once."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.orders.blocks import (
    Mask,
    Numbers,
    blocks,
    combinations,
    looked_up,
    narrowest,
    totals,
)
from pws.io.parsing.faults import Faults
from pws.io.parsing.reading import ROW
from pws.io.parsing.table import Table
from pws.model.checks import Floats, Integers

NO_DAY = -(2**30)
SECOND = "_second"


@dataclass(frozen=True, eq=False)
class Kinds:
    """Line k has the texts in row `of[k]` of `frame`. Some rows may have no line."""

    of: Numbers
    frame: pl.DataFrame

    def marks(self, wanted: pl.Expr) -> Mask:
        """Marks the lines whose texts are wanted."""
        return looked_up(self.frame.select(wanted.fill_null(False)).to_series().to_numpy(), self.of)

    def totals(self, marked: Mask, weights: Callable[[slice], Floats] | None = None) -> Floats:
        """For each row, its marked lines or the sum of their weights."""
        return totals(self.of, len(self.frame), marked, weights)

    def firsts(self, marked: Mask) -> Integers:
        """For each row, the first of its marked lines, or else the number of all lines."""
        firsts = np.full(len(self.frame), len(self.of))
        for rows in blocks(len(self.of)):
            lines = rows.start + np.flatnonzero(marked[rows])
            np.minimum.at(firsts, self.of[lines], lines)
        return firsts

    def counted(self, marked: Mask | None = None) -> pl.DataFrame:
        """The frame, with the number of each row's marked `lines`."""
        marked = np.broadcast_to(True, len(self.of)) if marked is None else marked
        return self.frame.with_columns(lines=self.totals(marked).astype(np.int64))


@dataclass(eq=False)
class Ledger:
    """The columns that the file has, under our names.

    Attributes:
        label, headers: The file and each column's header in it, as messages name them.
        cells: Numbers are NaN where blank. `date` is days from 1970-01-01, or NO_DAY, and has the
            time of day in SECOND if there are any. `order` is a hash, or 0. Any other text is a
            position in its `texts`. ROW is the row in the file.
        texts: A column's distinct texts, after a null.
        unread: For a column with cells that could not be read and so are blank, those lines, and
            a message on the first.
    """

    label: str
    headers: dict[str, str]
    cells: dict[str, NDArray[Any]] = field(default_factory=dict)
    texts: dict[str, pl.Series] = field(default_factory=dict)
    unread: dict[str, tuple[Integers, str]] = field(default_factory=dict)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def __len__(self) -> int:
        return len(self.cells[ROW])

    def given(self, column: str) -> Mask:
        """Marks the lines that have a value in this column."""
        if column not in self:
            return np.zeros(len(self), np.bool_)
        cells = self.cells[column]
        blank = NO_DAY if column == "date" else 0
        return np.asarray(~np.isnan(cells) if cells.dtype.kind == "f" else cells != blank)

    def bad(self, column: str) -> Mask:
        """Marks the lines whose cell could not be read."""
        marked = np.zeros(len(self), np.bool_)
        if column in self.unread:
            marked[self.unread[column][0]] = True
        return marked

    def numbers(self, column: str) -> Floats:
        """A column of numbers. One that is absent is blank, and takes no memory."""
        return self.cells.get(column, np.broadcast_to(np.nan, len(self)))

    def distinct(self, column: str) -> list[str]:
        """A column's texts, sorted."""
        return sorted(self.texts[column][1:].to_list()) if column in self else []

    def at(self, column: str, lines: Integers | Mask) -> pl.Series:
        """The texts of these lines."""
        if column not in self:
            return pl.Series(column, dtype=pl.String).clear(len(self.cells[ROW][lines]))
        return self.texts[column].gather(self.cells[column][lines]).alias(column)

    def times(self, lines: Mask) -> pl.Series:
        """The timestamps of these lines."""
        seconds = self.cells["date"][lines].astype(np.int64) * 86_400
        if SECOND in self:
            seconds += self.cells[SECOND][lines]
        return pl.Series(seconds * 10**6).cast(pl.Datetime("us"))

    def marks(self, column: str, values: Collection[str]) -> Mask:
        """Marks the lines that have one of these texts."""
        wanted = pl.Series(list(values), dtype=pl.String).implode()
        return self.kinds(column).marks(pl.col(column).is_in(wanted))

    def kinds(self, *columns: str) -> Kinds:
        """The combinations of texts in these columns. One that is absent is null."""
        present = [column for column in columns if column in self]
        of: Numbers
        if len(present) > 1:
            of, firsts = combinations(*(self.cells[column] for column in present))
            return Kinds(of, pl.DataFrame([self.at(column, firsts) for column in columns]))
        of, texts = np.broadcast_to(np.uint8(0), len(self)), pl.Series([None], dtype=pl.String)
        if present:
            of, texts = self.cells[present[0]], self.texts[present[0]]
        cells = {name: texts if name in self else texts.clear(len(texts)) for name in columns}
        return Kinds(of, pl.DataFrame(cells))

    def put(self, column: str, texts: pl.Series, of: Numbers) -> None:
        """Gives line k the text `texts[of[k]]`."""
        distinct = pl.concat([texts.clear(1), texts]).unique(maintain_order=True)
        self.texts[column] = distinct
        kind = narrowest(len(distinct))
        self.cells[column] = looked_up(positions(texts, distinct).astype(kind), of)

    def rename(self, column: str, name: str) -> None:
        """Makes a column of texts the one called `name`."""
        self.cells[name], self.texts[name] = self.cells.pop(column), self.texts.pop(column)
        self.headers[name] = self.headers.pop(column)

    def remove(self, *columns: str) -> None:
        """Frees these columns, if they are there."""
        for column in columns:
            self.cells.pop(column, None)
            self.texts.pop(column, None)

    def place(self, line: int | None, column: str) -> str:
        """'orders.csv, row 3, column quantity'."""
        row = None if line is None else int(self.cells[ROW][line])
        return Table(pl.DataFrame(), self.label, Faults(), self.headers).place(row, column)


def positions(texts: pl.Series, among: pl.Series) -> NDArray[np.int32]:
    """Where each text stands among some distinct ones, or -1."""
    index = among.to_frame("text").with_row_index()
    found = texts.to_frame("text").join(
        index, "text", "left", nulls_equal=True, maintain_order="left"
    )
    return found["index"].cast(pl.Int32).fill_null(-1).to_numpy()
