"""The guard notices a break, and lets through what a later release may do."""

import numpy as np
import polars as pl
import pytest

from released import signatures
from released.answers import EXACT, FORM, NEAR, describe, differences

TABLE = pl.DataFrame({"kind": ["excess", "run_out"], "units": [40, 100], "share": [0.5, np.nan]})


@pytest.mark.parametrize(
    ("table", "broken"),
    [
        (TABLE.with_columns(note=1), []),
        (pl.concat([TABLE, TABLE.with_columns(kind=pl.lit("new"))]), []),
        (TABLE.with_columns(pl.col("share") * (1 + 1e-8)), [EXACT]),
        (TABLE.with_columns(pl.col("units") + 10), [EXACT]),
        (TABLE.with_columns(pl.col("units") * 2), [EXACT, NEAR]),
        (TABLE.fill_nan(0), [EXACT, NEAR]),
        (TABLE.head(1), [EXACT, NEAR]),
        (TABLE.cast({"units": pl.Float64}), [EXACT, NEAR, FORM]),
        (TABLE.rename({"units": "quantity"}), [EXACT, NEAR, FORM]),
        (TABLE.with_row_index(), [EXACT, NEAR, FORM]),
    ],
)
def test_a_changed_table(table, broken):
    record = describe(TABLE)
    assert [hold for hold in (EXACT, NEAR, FORM) if any(differences(record, table, hold))] == broken


@pytest.mark.parametrize(
    ("function", "breaks"),
    [
        (lambda a, b=1, d=3, *, e=4, c=2: None, False),
        (lambda a=0, b=1, *, c=2: None, False),
        (lambda a, b=1: None, True),
        (lambda a, d=3, b=1, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, b=2, *, c=2: None, True),
        (lambda a, b=1, *, c=2, d: None, True),
    ],
)
def test_a_changed_signature(function, breaks):
    released = signatures.parameters_of(lambda a, b=1, *, c=2: None)
    assert any(signatures.differences(released, signatures.parameters_of(function))) == breaks
