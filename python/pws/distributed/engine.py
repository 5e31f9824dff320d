"""What pws asks of an engine that holds a table in parts.

Nothing here loads Polars, so that a task can size its thread pool first.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Protocol, Self, runtime_checkable

import pyarrow as pa

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

Work = Callable[[pa.Table], pa.Table]


@runtime_checkable
class Spread(Protocol):
    """A table in parts. Nothing is computed until rows are asked for, and then perhaps twice."""

    frame: "DataFrame"
    """The engine's own data frame."""

    def count(self) -> int:
        """The number of rows."""

    def collect(self, most: int | None = None) -> pa.Table:
        """The rows, or some of them, brought to the driver."""

    def beside(self, rows: pa.Table) -> Self:
        """The driver's rows, in the same engine."""

    def select(self, headers: Sequence[str], numbers: str | None = None) -> Self:
        """These columns, and perhaps one more with `numbers` that rise from row to row."""

    def distinct(self, header: str) -> Self:
        """One column's distinct cells."""

    def where(self, header: str, text: str) -> Self:
        """The rows that have this text."""

    def map(self, work: Work, schema: pa.Schema) -> Self:
        """What the work makes of each run of rows."""

    def map_buckets(self, work: Work, schema: pa.Schema, count: int, *others: Self) -> Self:
        """What the work makes of the rows of each `bucket`, here and in the others."""

    def keep(self, stored: bool = True) -> None:
        """Stores the rows once they are computed, if the engine allows that; or frees them."""
