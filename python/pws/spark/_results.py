"""What a morning on Spark gives."""

import datetime
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pyarrow as pa
from pyspark.sql import DataFrame

from pws.model import Issue
from pws.spark._frames import Frame

if TYPE_CHECKING:
    from pws.distributed.fitted import Fitted
    from pws.ingest.row_filter import Dropped


@dataclass(frozen=True, eq=False)
class SparkFit:
    """A scenario on the cluster. `plan`, `targets`, `simulate` and `today` take it as it is.

    Attributes:
        network, items, forecast, segments: The tables that `pws fit` writes, in no order.
        first_date, last_date, lines, dropped: As in `pws.Fit`.
        exceptions: The lines and items that need a look: `item`, `kind`, `units` and `note`.
        notes: Each `note` on how the forecast was made, and how many `buckets` gave it.
        warnings: Each `warning`, likewise.
        issues: The warnings again, each with its code and its place.
    """

    network: DataFrame
    items: DataFrame
    forecast: DataFrame
    segments: DataFrame
    first_date: datetime.date
    last_date: datetime.date
    lines: int
    dropped: "tuple[Dropped, ...]"
    exceptions: DataFrame
    notes: DataFrame
    warnings: DataFrame
    issues: tuple[Issue, ...]
    _fitted: "Fitted" = field(repr=False)

    @property
    def scenario(self) -> "SparkFit":
        """The fit itself, so that a program reads as it does on one machine."""
        return self

    def unpersist(self) -> None:
        """Frees what the executors keep. A table that is used later is computed again."""
        self._fitted.parcels.release()


@dataclass(frozen=True, eq=False)
class SparkDecisions:
    """What to do on a day: the tables that `pws today` writes, each in no particular order.

    Attributes:
        exceptions: An item that could not be planned has a row of the kind `unread`.
        held: As `purchases`: the lines that wait for someone to look.
        express: None if the network offers no express.
        warnings: Each `warning` that one machine would give, and how many `buckets` gave it.
        issues: The same, each with its code and its place.
    """

    date: datetime.date
    purchases: DataFrame
    transfers: DataFrame
    exceptions: DataFrame
    held: DataFrame
    express: DataFrame | None
    warnings: DataFrame
    issues: tuple[Issue, ...]
    _parcels: Frame = field(repr=False)

    def unpersist(self) -> None:
        """Frees what the executors keep. A table that is used later is computed again."""
        self._parcels.release()


def count_warnings(said: Counter[Issue], own: Iterable[Issue]) -> Counter[str]:
    """The buckets that `said` each. What is the driver's `own` comes from no bucket."""
    counts = Counter({str(issue.message): 0 for issue in own})
    for issue, buckets in said.items():
        counts[str(issue.message)] += buckets
    return counts


def messages(beside: Frame, header: str, counts: Counter[str]) -> DataFrame:
    """Each text, and the number of buckets that gave it."""
    schema = pa.schema({header: pa.string(), "buckets": pa.int32()})
    return beside.beside(pa.table([list(counts), list(counts.values())], schema=schema)).frame
