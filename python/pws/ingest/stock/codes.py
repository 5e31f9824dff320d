"""The former home of `pws.ingest.codes`."""

import polars as pl

from pws.ingest import codes as _codes
from pws.ingest.codes import families

__all__ = ["families", "match_codes"]


def match_codes(codes: pl.Series, names: pl.Series) -> tuple[pl.Series, None]:
    """Each code's position among the names."""
    found = _codes.match_codes(codes, names)
    return found.cast(pl.Enum(names)).to_physical().cast(pl.Int64), None
