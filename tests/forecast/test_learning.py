"""The learned model, the charge for leftovers, and the knowledge that items share."""

import pickle

import numpy as np
import polars as pl
import pytest

import pws
from history_support import NETWORK, TERMS, date, draw_orders, fading, steady, wandering
from pws.forecast import estimates
from pws.forecast.demand.series import ItemTerms
from pws.forecast.estimates import Estimates, estimate_items
from pws.forecast.scenario import estimate_scenario
from pws.ingest.arguments import Arguments
from pws.ingest.catalogue.item_terms import priced
from pws.ingest.catalogue.items import build_items
from pws.ingest.cleaning.records import read_records
from pws.io.parsing.reading import Reading

FADING = draw_orders(fading(200, 150))


def fitted(orders=FADING, **options):
    return pws.fit(orders, NETWORK, **TERMS, **options)


def test_the_learned_model_wins_where_there_is_something_to_learn():
    true = fading(200, 150)[:, -1]
    auto, smoothing = fitted(), fitted(demand_model="smoothing")
    errors = [np.abs(f.scenario.demand.mean.mean(axis=1) - true).sum() for f in (auto, smoothing)]
    assert errors[0] < errors[1]
    assert any("model of the whole catalogue" in note for note in auto.notes)


def test_a_small_history_stays_near_smoothing():
    orders = draw_orders(steady(5, 150))
    auto, smoothing = fitted(orders), fitted(orders, demand_model="smoothing")
    assert auto.scenario.demand.mean == pytest.approx(smoothing.scenario.demand.mean, rel=0.01)


def test_any_items_alone_on_any_threads_get_the_same_estimates(monkeypatch):
    monkeypatch.setattr(estimates, "SAMPLE_ITEMS", 25)
    monkeypatch.setattr(estimates, "BATCH_CELLS", 500)
    mean = wandering(40, 600) * (1 + 0.5 * np.sin(np.arange(600) / 58))
    mean[7, :590], mean[9, 300:450], mean[11, 560:580] = 0, 0, 0
    spell = {"start": [date(500), date(610)], "end": [date(520), date(612)]}
    arguments = Arguments(
        draw_orders(mean),
        NETWORK,
        pl.DataFrame({"item": ["i007", "i030"], "like": ["i020", None], "lead_days": [3, 40]}),
        stockouts=pl.DataFrame({"item": "i011", "start": [date(560)], "end": date(579)}),
        events=pl.DataFrame({"item": "i003", **spell}),
        demand_model="learned",
        **TERMS,
    )
    records, every = read_records(arguments, Reading()), np.arange(40)
    items = build_items(priced(records.item_table, every, np.ones(40)), date(600))
    whole = estimate_scenario(records, every, items, 600, 56, threads=3)
    known, terms = pickle.loads(pickle.dumps(whole.pooled)), ItemTerms.of(records, every, items)
    alone = Estimates.joined([estimate_items(records, terms[[k]], known, 1)[0] for k in every])
    for name, values in vars(whole.by_item).items():
        assert np.array_equal(values, vars(alone)[name]), name


def test_items_whose_forecasts_move_or_end_are_charged_more_for_leftovers():
    def days(mean):
        found = fitted(draw_orders(mean), demand_model="smoothing")
        return np.median(found.scenario.items.leftover_days[mean[:, -1] > 0])

    calm = days(steady(60, 300, 1, 6))
    assert calm < 1
    assert days(fading(60, 300)) > 2 * calm
    assert days(steady(60, 300, 0.02, 0.05)) > 2 * calm


def test_a_stated_charge_or_a_fill_rate_wins_and_costs_stay_true():
    items = pl.DataFrame(
        {"item": ["i000", "i001"], "leftover_days": [30, None], "fill_rate": [None, 0.9]}
    )
    terms = fitted(draw_orders(wandering(3, 100)), items=items).scenario.items
    assert terms.leftover_days[:2].tolist() == [30, 0]
    assert terms.holding_cost == pytest.approx(10 * 0.2 / 365)
