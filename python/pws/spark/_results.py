"""What a morning on Spark gives."""

import datetime
from collections import Counter
from dataclasses import dataclass, field

import pyarrow as pa
from pyspark.sql import DataFrame

from pws.spark._frames import Frame

_WARNINGS = pa.schema({"warning": pa.string(), "buckets": pa.int32()})


@dataclass(frozen=True, eq=False)
class Decisions:
    """What to do on a day: the tables that `pws today` writes, each in no particular order.

    Attributes:
        exceptions: An item that could not be planned has a row of the kind `unread`.
        express: None if the network offers no express.
        warnings: Each `warning` that one machine would give, and how many `buckets` gave it.
    """

    date: datetime.date
    purchases: DataFrame
    transfers: DataFrame
    exceptions: DataFrame
    express: DataFrame | None
    warnings: DataFrame
    _parcels: Frame = field(repr=False)

    def unpersist(self) -> None:
        """Frees what the executors keep. A table that is used later is computed again."""
        self._parcels.release()


def warnings_frame(beside: Frame, from_driver: list[str], from_buckets: Counter[str]) -> DataFrame:
    """What the driver alone found comes from no bucket."""
    counts = dict.fromkeys(from_driver, 0) | from_buckets
    return beside.beside(pa.table([list(counts), list(counts.values())], schema=_WARNINGS)).frame
