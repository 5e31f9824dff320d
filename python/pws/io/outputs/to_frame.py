"""Results as data frames."""

from typing import TYPE_CHECKING, Any, Literal, overload

import polars as pl

from pws.io.parsing.forks import require_threads
from pws.model import InputError
from pws.model.options import one_of
from pws.model.result import Columns, Labels, Result

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa


@overload
def to_frame(result: Result, library: Literal["polars"] = "polars") -> pl.DataFrame: ...
@overload
def to_frame(result: Result, library: Literal["pandas"]) -> "pd.DataFrame": ...
@overload
def to_frame(result: Result, library: Literal["arrow"]) -> "pa.Table": ...
def to_frame(result: Result, library: Literal["polars", "pandas", "arrow"] = "polars") -> Any:
    """The table that the command line writes for a result, as a data frame.

    Args:
        result: A plan, targets, a simulation or any other result.
        library: "polars", "pandas" or "arrow". The last two need pandas or pyarrow.

    >>> plan = pws.plan(pws.example_catalogue(items=3, days=120))
    >>> pws.to_frame(plan).columns[:4]
    ['item', 'order_date', 'arrival_date', 'order_up_to']
    """
    one_of("library", library, ("polars", "pandas", "arrow"))
    if not isinstance(result, Result):
        raise InputError(f"to_frame takes a result, such as a Plan, not a {type(result).__name__}.")
    frame = polars_frame(result._columns())
    if library == "polars":
        return frame
    if library == "arrow":
        return frame.to_arrow()
    import pandas as pd  # Polars' own conversion would need pyarrow.

    return pd.DataFrame({c.name: c.to_numpy() for c in frame.cast({pl.Date: pl.Datetime("ms")})})


def polars_frame(columns: Columns) -> pl.DataFrame:
    """Labels become plain text, and NaN becomes null."""
    require_threads()
    return pl.DataFrame(
        pl.Series(name, values.names, pl.String).gather(values.codes)
        if isinstance(values, Labels)
        else pl.Series(name, values, nan_to_null=True)
        for name, values in columns.items()
    )
