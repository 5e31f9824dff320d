"""The exact answers, through the command line."""

import numpy as np
import polars as pl
import pytest

from cli_support import run_pws
from tables_support import CASE_NAMES, CASES


def read(path):
    return pl.read_csv(path, schema_overrides={"item": pl.String})


@pytest.mark.parametrize("batch_cells", [None, 1])
@pytest.mark.parametrize("case", CASE_NAMES)
def test_myopic_levels_and_targets_match(case, batch_cells, tmp_path, monkeypatch):
    if batch_cells:
        monkeypatch.setattr("pws.ingest.scenario.BATCH_CELLS", batch_cells)
    options = ["--method", "myopic", "--target-days", "all", "--out", tmp_path]
    outcome = run_pws("plan", CASES / case, *options)
    assert (outcome.status, outcome.err) == (0, "")

    levels, expected = read(tmp_path / "levels.csv"), read(CASES / case / "expected/levels.csv")
    exact = ["item", "order_date", "order_up_to"]
    assert levels[exact].rows() == expected[exact].rows()
    np.testing.assert_allclose(levels["expected_cost"], expected["expected_cost"], rtol=1e-7)
    targets = read(CASES / case / "expected/targets.csv")
    assert read(tmp_path / "targets.csv").rows() == targets.rows()


@pytest.mark.parametrize("case", CASE_NAMES)
def test_lookahead_levels_match(case, tmp_path):
    assert run_pws("plan", CASES / case, "--method", "lookahead", "--out", tmp_path).status == 0
    expected = read(CASES / case / "expected/levels.csv")["lookahead_up_to"]
    assert read(tmp_path / "levels.csv")["order_up_to"].to_list() == expected.to_list()
