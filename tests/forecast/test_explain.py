"""An explanation adds up to the fit and the plan that it explains."""

import pickle
import runpy
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest

import pws
from history_support import TERMS, date, with_background
from pws.forecast.explain import year_ahead

NAME = "<mug> & co"
LINES = [(day, NAME, 10) for day in range(120) if not 40 <= day < 60]
ORDERS = with_background(*LINES, (80, NAME, 900), (90, NAME, 7), (91, NAME, -7), days=120).drop(
    "region", "class"
)


@pytest.fixture(scope="module")
def fitted():
    event = {"start": [date(125)], "end": [date(126)], "lift": [2]}
    return pws.fit(ORDERS, events=event, items={"item": ["unsold"]}, **TERMS)


def test_it_names_what_was_left_out(fitted):
    found = pws.explain(fitted, NAME)
    assert found.left_out.select("start", "end", "reason").rows() == [
        (date(40), date(59), "a gap in sales, taken for a stockout"),
        (date(80), date(80), "far above the item's other orders"),
        (date(90), date(90), "cancelled or returned"),
    ]
    assert found.sales["ordered"].sum() == 1907
    assert found.sales["counted"].sum() + found.left_out["units"].sum() == pytest.approx(
        1907, abs=1
    )


def test_its_parts_make_the_forecast_and_its_level_is_the_plans(fitted):
    found, row = pws.explain(fitted, NAME), fitted.scenario.item_names.index(NAME)
    parts = found.forecast.select(
        "level", "weekday", "season", "trend", "launch", "event", "correction"
    )
    assert np.prod(parts.to_numpy(), axis=1) == pytest.approx(
        fitted.scenario.demand.mean[row], rel=1e-5
    )
    assert found.forecast["event"][4:8].to_list() == [1, 2, 2, 1]
    assert found.forecast.select(pl.col("so_far").is_between("low", "high").all()).item()
    assert found.level == pws.to_frame(pws.plan(fitted)).filter(item=NAME)["order_up_to"][0]


def test_the_year_ahead_has_the_scenarios_weeks_and_stops_at_an_end_date():
    items = {"item": ["base"], "end_date": [date(120 + 139)]}
    fitted = pws.fit(ORDERS, items=items, **TERMS)
    weeks = dict(zip(fitted.scenario.item_names, year_ahead(fitted), strict=True))
    assert weeks[NAME] == pytest.approx(np.full(60, 70), rel=0.1)
    assert weeks["base"] == pytest.approx([7] * 20 + [0] * 40, rel=0.1)


def test_its_chart_keeps_the_name_as_text(fitted):
    assert ElementTree.fromstring(pws.explain(fitted, NAME).chart())[0].text.startswith(NAME)


def test_it_says_why_it_cannot_explain(fitted):
    for source, item, message in (
        (fitted, "cup", "no item 'cup'"),
        (fitted, "unsold", "not planned: no sales"),
        (pickle.loads(pickle.dumps(fitted)), NAME, "fit again"),
    ):
        with pytest.raises(pws.InputError, match=message):
            pws.explain(source, item)


def test_the_chronos_example_blends_any_model_evenly(fitted):
    example = runpy.run_path(Path(__file__).parents[2] / "examples/blend_chronos.py")
    table = example["blended"](fitted, lambda items, weeks: np.full((len(items), weeks), 210.0), 1)
    both = pws.fit(ORDERS, forecast=table, **TERMS).scenario
    rates = dict(zip(both.item_names, both.demand.mean[:, 14:].mean(axis=1), strict=True))
    assert rates == pytest.approx({NAME: (10 + 30) / 2, "base": 1}, rel=0.05)
