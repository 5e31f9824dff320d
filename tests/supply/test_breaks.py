"""Price breaks."""

import numpy as np
import pytest

import pws
from supply_support import START, decide, exact_costs, shop


@pytest.mark.parametrize(("rate", "units"), [(0.5, 40), (10, 500), (10, 1500), (200, 9000)])
@pytest.mark.parametrize("gain", [0.95, 1.05])
def test_a_break_is_taken_when_it_saves_more_than_the_holding(rate, units, gain):
    plain = pws.plan(shop(rate), method="myopic")
    need = round(7 * rate)
    position = plain.order_up_to[0] - need
    holding = np.diff(exact_costs(plain, 0, position + np.array([need, units]))).item()
    scenario = shop(rate, prices=pws.Prices(0, units, 5 - gain * holding / units))
    assert decide(scenario, position, method="myopic")[1].item() == (units if gain > 1 else need)


def test_the_purchase_has_the_breaks_price_and_says_what_it_saved():
    decisions, bought = decide(shop(10, case_pack=12, prices=pws.Prices(0, 500, 4.5)), 0)
    assert bought.item() == 504
    assert decisions.purchases.value.item() == 504 * 4.5
    assert "price of 4.50, down from 5.00: that saves 252.00" in decisions.purchases.reason[0]


def test_a_purchase_that_passes_a_break_by_itself_gets_its_price():
    decisions, bought = decide(shop(10, prices=pws.Prices(0, [10, 100], [4.9, 4.8])), 0)
    assert decisions.purchases.value.item() == pytest.approx(bought.item() * 4.8)
    assert "Added" not in decisions.purchases.reason[0]


def test_a_large_break_must_beat_buying_the_small_one_again():
    assert decide(shop(10, prices=pws.Prices(0, 2000, 4.4)), 0)[1].item() == 2000
    assert decide(shop(10, prices=pws.Prices(0, [200, 2000], [4.5, 4.4])), 0)[1].item() == 200


@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ({"end_date": START + 40}, {}),
        ({"end_date": START + 40, "days": 28}, {}),
        ({"max_level": 400}, {}),
        ({}, {"budget": 2000}),
        ({"unit_volume": 2}, {"space": 800}),
    ],
)
def test_an_end_or_a_limit_rules_a_break_out(terms, options):
    scenario = shop(10, prices=pws.Prices(0, 800, 4.2), **terms)
    assert decide(scenario, 0, **options)[1].item() < 200


def test_a_limit_with_room_does_not():
    assert decide(shop(10, prices=pws.Prices(0, 800, 4.2)), 0, budget=6000)[1].item() == 800


def test_breaks_together_stay_within_a_budget():
    scenario = shop([10] * 4, prices=pws.Prices(np.arange(4), 400, 4.2))
    for budget in (3000, 6000, 9000):
        result = pws.simulate(scenario, budget=budget, by_day="cost", bound=False)
        assert result.by_day.stock.sum(axis=2).max() <= budget
    assert result.total.discount_per_day == pytest.approx(40 * 0.8, rel=0.25)


def test_an_order_is_filled_at_the_prices_that_it_gets():
    terms = {"suppliers": pws.Suppliers("Acme", min_order_value=1000)}
    decisions, bought = decide(shop(10, prices=pws.Prices(0, 190, 4), **terms), 0)
    assert (bought.item(), decisions.purchases.value.item()) == (250, 1000)
