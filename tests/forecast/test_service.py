"""A service target and fill rates are kept, and a level beyond all history is held."""

import pickle

import numpy as np
import polars as pl
import pytest

import pws
from cli_support import run_pws
from history_support import NETWORK, TERMS, date, draw_orders, steady, wandering, with_background
from pws.forecast import estimates
from pws.forecast.estimates import finish_estimates
from pws.forecast.fit import fit_records

# A long tail: a dozen items have half of the demand.
RATES = np.geomspace(0.01, 10, 120)[:, None]
ORDERS = draw_orders(wandering(120, 300) / steady(120, 300) * RATES, vmr=4)
ALONE = ORDERS.drop("region", "class")
NAMES = [f"i{k:03}" for k in range(120)]


def replayed(orders=ALONE, network=None, refit_days=14, **options):
    return pws.backtest(orders, network, split=date(160), refit_days=refit_days, **TERMS, **options)


@pytest.mark.parametrize("target", [0.9, 0.98])
def test_the_target_is_met(target):
    assert replayed(service_target=target).service_by_value[0] == pytest.approx(target, abs=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"orders": ORDERS, "network": NETWORK},
        {"lost_sale_cost": "40%"},
        {"items": {"item": NAMES, "case_pack": [12] * 120}},
        {"items": {"item": NAMES[-5:], "backorder_ratio": [5] * 5}},
    ],
    ids=["regions", "lost sales", "packs", "own terms"],
)
def test_it_is_met_on_other_terms(options):
    assert replayed(service_target=0.95, **options).service_by_value[0] == pytest.approx(
        0.95, abs=0.02
    )


def test_it_takes_less_stock_than_the_same_fill_rate_for_each_item():
    each = replayed(items={"item": NAMES, "fill_rate": [0.95] * 120}, refit_days=7)
    assert each.fill_rate[0] == pytest.approx(0.95, abs=0.02)
    pooled = [replayed(service_target=target, refit_days=7) for target in (0.94, 0.96)]
    curve = np.array([(one.service_by_value[0], one.stock_value[0]) for one in pooled])
    assert np.interp(each.service_by_value[0], *curve.T) < each.stock_value[0]


def test_the_outlook_says_what_a_point_costs_and_what_gets_little_stock():
    fits = [pws.fit(ALONE, service_target=target, **TERMS) for target in (0.9, 0.91)]
    service = pickle.loads(pickle.dumps(fits[0])).service
    assert service.low < service.expected == 0.9 < service.high
    plans = [pws.to_frame(pws.plan(one)).unique("item", keep="first") for one in fits]
    more = 10 * (plans[1]["order_up_to"].sum() - plans[0]["order_up_to"].sum())
    assert service.point_more * service.stock_value == pytest.approx(more, rel=0.4)
    assert service.point_less < 0
    assert service.little_stock
    assert set(service.little_stock) <= set(NAMES[:60])
    assert any("Expect 90.0%" in note for note in fits[0].notes)


def test_the_curve_of_stock_rises_through_the_outlook():
    service = pws.fit(ALONE, service_target=0.95, **TERMS).service
    served, stock = np.transpose(service.curve)
    assert (np.diff([served, stock]) >= 0).all()
    assert np.interp(0.95, served, stock) == pytest.approx(service.stock_value, rel=0.05)


@pytest.mark.parametrize(
    ("achieved", "due", "overruled", "raised"),
    [(0.85, 5, 0.0, True), (0.99, 5, 0.0, False), (0.2, 0, 0.0, False), (0.2, 5, 1.0, False)],
    ids=["empty shelves", "full shelves", "nothing sent", "advice not followed"],
)
def test_a_scorecard_that_falls_short_raises_the_stock(achieved, due, overruled, raised):
    weeks = pl.DataFrame({"week": [date(day) for day in range(210, 300, 7)]}).with_columns(
        service_promised=0.95, service_achieved=achieved, lines_due=due, overruled=overruled
    )
    plain = pws.fit(ALONE, service_target=0.95, **TERMS)
    scored = fit_records(plain.basis[0], None, scorecard=weeks)
    more = scored.service.stock_value / plain.service.stock_value
    assert 1.1 < more < 1.6 if raised else more == 1
    assert any("scorecard" in note for note in scored.notes) == raised


def test_a_target_stops_at_twice_what_a_new_item_has_sold():
    rng = np.random.default_rng(0)
    lumpy = rng.lognormal(0, 1.2, (60, 53)).repeat(7, axis=1) * 3
    lumpy[0, :-14], lumpy[0, -14:] = 0, 60
    orders = draw_orders(lumpy, vmr=30).drop("region", "class")
    usual, high = (
        pws.plan(pws.fit(orders, **TERMS, **terms)) for terms in ({}, {"service_target": 0.995})
    )
    most = 2 * orders.filter(item="i000")["quantity"].sum() + 12
    assert high.order_up_to[0] <= 1.1 * max(most, usual.order_up_to[0])
    assert high.order_up_to.sum() > 1.5 * usual.order_up_to.sum()


def test_a_floor_holds_for_its_item_or_category():
    items = {"item": NAMES, "category": ["Spares"] * 20 + ["Other"] * 100}
    floors = {"spares": 0.9, "i030": 0.99, "i119": 0.5}
    fitted = pws.fit(ALONE, items=items, service_target=0.9, service_floors=floors, **TERMS)
    rates = dict(zip(fitted.scenario.item_names, fitted.scenario.items.fill_rate, strict=True))
    assert rates["i030"] == 0.99
    assert np.isnan([rates["i119"], rates["i031"]]).all()
    assert not set(fitted.service.little_stock) & set(NAMES[:20])
    assert pws.plan(fitted).service.expected_fill_rate.min() >= 0.895
    with pytest.warns(pws.InputWarning, match="'Spars', which is no item and no category"):
        pws.fit(ALONE, items=items, service_target=0.9, service_floors={"Spars": 0.9}, **TERMS)


def test_an_items_own_terms_stand():
    items = {"item": NAMES[-2:], "backorder_ratio": [7, None], "fill_rate": [None, 0.8]}
    terms = pws.fit(ALONE, items=items, service_target=0.95, **TERMS).scenario.items
    assert terms.backorder_cost[-2] / terms.holding_cost[-2] == pytest.approx(7)
    assert terms.fill_rate[-1] == 0.8


def test_a_young_history_says_that_it_is_not_sure():
    fitted = pws.fit(ALONE, as_of=date(20), service_target=0.95, **TERMS)
    assert fitted.service.high - fitted.service.low > 0.05
    assert any("too few to be sure" in note for note in fitted.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"service_target": 95}, "service_target is 95"),
        ({"service_target": 1}, "service_target is 1"),
        ({"service_floors": {"a": 0.9}}, "give service_target=0.95 too"),
        ({"service_target": 0.9, "service_floors": 0.9}, "must map items or categories"),
    ],
)
def test_bad_targets_name_their_cure(options, message):
    with pytest.raises(pws.InputError, match=message):
        pws.fit(ALONE, **TERMS, **options)


def test_the_command_writes_the_target_into_the_scenario(tmp_path):
    ALONE.write_csv(tmp_path / "orders.csv")
    flags = ["--lead-days", 14, "--cycle-days", 7, "--service-target", 0.95]
    flags += ["--service-floor", "i001=0.9"]
    done = run_pws("fit", tmp_path / "orders.csv", *flags, "--out", tmp_path / "fit")
    assert "Expect 95.0%" in " ".join(done.out.split())
    fitted = pws.fit(ALONE, service_target=0.95, service_floors={"i001": 0.9}, **TERMS)
    read = pws.plan(pws.read_scenario(tmp_path / "fit"))
    assert read.order_up_to == pytest.approx(pws.plan(fitted).order_up_to, abs=1)


def test_a_level_far_beyond_the_items_sales_is_held_with_them(tmp_path, monkeypatch):
    lines = [(day, item, 10) for day in range(150, 300) for item in NAMES[1:3]]
    lines += [(day, "i000", 50 if day < 150 else 1) for day in (*range(150), 230, 250, 270, 290)]
    orders = with_background(*lines, days=0).drop("region", "class")
    stock = {"item": NAMES[:3], "on_hand": [0] * 3}
    assert not len(pws.to_frame(pws.today(pws.fit(orders, **TERMS), stock, date(300)).held))

    def gone_wrong(*given):
        found = finish_estimates(*given)
        found.mean[0], found.due[0] = 50, 50 * 21
        return found

    monkeypatch.setattr(estimates, "finish_estimates", gone_wrong)
    fitted = pws.fit(orders, **TERMS)
    pws.write_scenario(fitted.scenario, tmp_path / "fit")
    for source in (fitted, pws.read_scenario(tmp_path / "fit")):
        decided = pws.today(source, stock, date(300))
        assert pws.to_frame(decided.purchases)["item"].sort().to_list() == NAMES[1:3]
        (reason,) = pws.to_frame(decided.held)["reason"]
        assert "4 in the last 13 weeks" in reason


def test_what_the_user_has_foreseen_is_not_held():
    orders = draw_orders(steady(2, 120, 10, 10)).drop("region", "class")
    event = {"item": ["i000"], "start": [date(120)], "end": [date(150)], "lift": [20]}
    own = {
        "item": ["i001"] * 28,
        "date": [date(120 + day) for day in range(28)],
        "demand": [500] * 28,
    }
    assert pws.fit(orders, events=event, forecast=own, **TERMS).scenario.items.hold_reason is None


def test_a_high_target_stops_short_of_the_limit_and_holds_nothing():
    surge = np.where(np.arange(300) % 60 < 7, 6, 1) * np.geomspace(0.05, 3, 120)[:, None]
    orders = draw_orders(surge * (np.arange(300) < 200 + np.arange(120)[:, None]), vmr=20)
    held = pws.fit(orders, NETWORK, service_target=0.995, **TERMS).scenario.items.hold_reason
    assert held is None or np.mean(held != "") < 0.02


def test_a_launch_is_not_bought_on_the_strength_of_one_large_order():
    launch = {"date": [date(d) for d in (116, 116, 117, 119)], "quantity": [3, 4, 300, 3]}
    orders = draw_orders(steady(20, 120, 3, 3)).select("date", "item", "quantity")
    orders = pl.concat([orders, pl.DataFrame(launch | {"item": "new"})], how="diagonal_relaxed")
    fitted = pws.fit(orders, service_target=0.95, **TERMS)
    today = pws.today(fitted.scenario, pws.Stock(np.zeros((21, 2))), 0)
    assert pws.to_frame(today.purchases).filter(item="new")["quantity"].sum() < 2 * 310
