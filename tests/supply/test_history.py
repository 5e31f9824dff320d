"""Suppliers' terms in `fit`, `backtest` and `pws run`."""

import datetime

import numpy as np
import polars as pl
import pytest

import pws
from cli_support import run_pws
from pws.backtesting import rolling

FIRST, DAYS = datetime.date(2026, 8, 31), 126  # The orders end on Sunday 2027-01-03.
TABLES = {
    "items": {
        "item": ["mug", "pen"],
        "unit_cost": [5.0, 2.0],
        "supplier": ["Acme"] * 2,
        "case_pack": [6, 1],
        "lead_days": [5, 5],
        "cycle_days": [7, 7],
    },
    "suppliers": {"supplier": ["Acme"], "min_order_value": [2000], "work_days": ["Mon-Fri"]},
    "prices": {"item": ["pen"], "min_quantity": [500], "unit_cost": [1.8]},
    "closures": {
        "who": ["Acme", "Acme"],
        "start": ["2026-11-23", "2027-01-12"],
        "end": ["2026-12-06", "2027-03-14"],
    },
}


def orders():
    dates = [FIRST + datetime.timedelta(day) for day in range(DAYS)]
    units = 1 + np.random.default_rng(0).poisson(9, 2 * DAYS)
    names = ["mug"] * DAYS + ["pen"] * DAYS
    return pl.DataFrame({"date": dates * 2, "item": names, "quantity": units, "region": "west"})


@pytest.fixture
def folder(tmp_path):
    for name, columns in TABLES.items():
        pl.DataFrame(columns).write_csv(tmp_path / f"{name}.csv")
    orders().drop("region").write_csv(tmp_path / "orders.csv")
    return tmp_path


def test_fit_writes_the_terms_and_forecasts_past_a_closure(folder):
    options = [part for name in TABLES for part in (f"--{name}", folder / f"{name}.csv")]
    outcome = run_pws("fit", folder / "orders.csv", *options, "--out", folder / "fitted")
    assert outcome.status == 0, outcome.err
    scenario = pws.read_scenario(folder / "fitted")
    assert (len(scenario.suppliers), len(scenario.prices), len(scenario.closures)) == (1, 1, 2)
    assert pws.plan(scenario).expected_demand[0] > 70 * 9


def test_a_row_for_what_is_no_longer_sold_does_not_stop_a_fit():
    prices = {"item": ["pen", "gone"], "min_quantity": [500, 5], "unit_cost": [1.8, 1]}
    with pytest.warns(pws.InputWarning, match="row 2.*'gone'.*Left out 1 row"):
        fitted = pws.fit(orders().drop("region"), items=TABLES["items"], prices=prices)
    assert len(fitted.scenario.prices) == 1


def test_every_policy_of_a_backtest_keeps_the_terms(monkeypatch):
    moves, windows = [], rolling.RollingPlans.windows

    def recorded(self):
        for window in windows(self):
            moves.append(window)
            yield window

    monkeypatch.setattr(rolling.RollingPlans, "windows", recorded)
    network = {"primary": ["main"], "region": ["west"], "transit_days": [2]}
    network["dispatch_days"] = ["Mon-Fri"]
    options = {"split": "2026-10-26", "short_share": 0.3, "demand_model": "smoothing"}
    result = pws.backtest(orders(), network, **TABLES, **options)
    for policy in zip(*moves, strict=True):
        (mugs, pens), sent = (np.concatenate(part, axis=1) for part in zip(*policy, strict=True))
        dates = np.datetime64("2026-10-26") + np.arange(len(mugs))
        value = 5 * mugs + np.where(pens >= 500, 1.8, 2) * pens
        assert value.any()
        assert (value[value > 0] >= 2000).all()
        closed = np.datetime64("2026-11-23") + np.arange(14)
        assert np.is_busday(dates[value > 0], holidays=closed).all()
        assert np.is_busday(dates[sent.any(axis=(0, 2))]).all()
    assert result.fill_rate.min() > 0.85


def test_a_morning_run_orders_at_the_breaks_price(folder):
    (folder / "stock.csv").write_text("item,on_hand\nmug,0\npen,0\n")
    shop = folder / "shop"
    exports = ("--orders", folder / "orders.csv", "--stock", folder / "stock.csv")
    assert run_pws("init", shop, *exports).status == 0
    for name in TABLES:
        for starter in shop.glob(f"{name}.*"):
            starter.unlink()
        (folder / f"{name}.csv").rename(shop / f"{name}.csv")
    outcome = run_pws("run", shop, "--date", "2027-01-04")
    assert outcome.status == 0, outcome.err
    bought = pl.read_csv(shop / "runs" / "2027-01-04" / "purchases.csv")
    assert bought["value"].sum() >= 2000
    assert bought["arrival_date"].unique().item() == "2027-01-11"
    pen = bought.filter(item="pen")
    assert pen["value"].item() == pytest.approx(1.8 * pen["quantity"].item())
