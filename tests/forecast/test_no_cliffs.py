"""Evidence counts by degrees, demand that has ended is not bought for, and noise moves little."""

import datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pws
from history_support import TERMS, date, draw_orders, steady, wandering

seeded = settings(max_examples=6, deadline=None, derandomize=True)


def daily(first=0, **units):
    """One line for each item and day that has units, from day `first` on."""
    rows = [
        (date(first + day), item, float(n))
        for item, some in units.items()
        for day, n in enumerate(some)
        if n
    ]
    return pl.DataFrame(rows, ["date", "item", "quantity"], orient="row")


def drawn(mean, **options):
    return draw_orders(mean, **options).drop("region", "class")


def levels(orders, **options):
    frame = pws.to_frame(pws.plan(pws.fit(orders, **TERMS | options)))
    return dict(frame.unique("item", keep="first").select("item", "order_up_to").rows())


def forecast(orders, **options):
    scenario = pws.fit(orders, **TERMS | options).scenario
    return dict(zip(scenario.item_names, scenario.demand.mean, strict=True))


def day_of(*parts):
    return (datetime.date(*parts) - date(0)).days


@pytest.mark.parametrize("size", [60, 190, 215, 5000])
def test_one_large_order_hardly_moves_a_steady_item(size):
    assert 215 <= levels(daily(mug=[10] * 54 + [size, 10]))["mug"] <= 240


@seeded
@given(st.integers(0, 99), st.sampled_from([1.5, 4, 30]), st.integers(1, 60), st.integers(0, 2))
def test_a_larger_order_never_gives_a_much_smaller_level(seed, vmr, age, earlier):
    orders = drawn(steady(3, 120, 3 * vmr, 6 * vmr), vmr=vmr, seed=seed)
    large = [(date(day), "i000", int(60 * vmr), 10.0) for day in (20, 40)[:earlier]]
    found = []
    for size in np.geomspace(vmr, 1000 * vmr, 6).astype(int).tolist():
        lines = pl.DataFrame(
            [*large, (date(120 - age), "i000", size, 10.0)], orders.schema, orient="row"
        )
        found.append(levels(pl.concat([orders, lines]))["i000"])
    assert (found >= 0.95 * np.maximum.accumulate(found)).all()


def test_a_large_order_says_more_in_a_catalogue_where_such_orders_recur():
    def counted(spread):
        rng = np.random.default_rng(0)
        others = {
            f"i{k}": (rng.random(120) < 0.3) * np.ceil(rng.lognormal(2, spread, 120))
            for k in range(30)
        }
        orders = daily(mug=[10, 0, 0] * 39 + [190], **others)
        return pws.explain(pws.fit(orders, **TERMS), "mug").sales["counted"].max()

    assert counted(0.1) < 20
    assert counted(1.8) > 2 * counted(0.1)


@pytest.mark.parametrize("trickle", [[2, 0, 0, 2], [1, 1, 1, 1], [3, 0, 2, 0, 0, 4, 1]])
def test_a_long_silence_and_then_a_trickle_is_no_stockout(trickle):
    old = [20, 0] * 90 + [0] * 156 + trickle
    assert levels(daily(old=old, mug=[10] * len(old)))["old"] <= 5 * sum(trickle)


def test_a_gap_counts_by_degrees_as_sales_resume():
    found = [
        levels(daily(a=[10] * 100 + [0] * 40 + [back] * 5, b=[10] * 145))["a"]
        for back in range(1, 11)
    ]
    assert found[-1] == pytest.approx(225, rel=0.1)
    assert found[0] < 0.55 * found[-1]
    assert np.abs(np.diff(found)).max() < 0.3 * found[-1]


@pytest.mark.parametrize("every", [2, 3, 5])
def test_orders_that_are_booked_every_few_days_keep_their_total(every):
    booked = ([0] * (every - 1) + [10 * every]) * (60 // every)
    found = pws.fit(daily(**{f"a{k}": booked for k in range(120)}), **TERMS)
    assert found.scenario.demand.mean.sum(axis=0).mean() == pytest.approx(
        72_000 / (61 - every), rel=0.03
    )
    assert any("no order at all" in note for note in found.notes)


@seeded
@given(st.integers(0, 99), st.floats(0.02, 0.6))
def test_leaving_days_out_never_raises_the_yearly_total(seed, share):
    orders = drawn(steady(20, 140, 2, 6), seed=seed)
    gone = [
        date(day) for day in range(1, 139) if np.random.default_rng([seed, day]).random() < share
    ]
    fewer = orders.filter(~pl.col("date").is_in(gone))
    whole, left = (sum(forecast(some, days=364).values()).sum() for some in (orders, fewer))
    assert left <= 1.01 * whole


def test_a_launch_that_fades_is_not_bought_for_its_first_week():
    frame = [0] * 99 + [120, 0, 80, 0, 60, 0, 51, 0, 12, 0, 14, 0, 12, 0, 4, 0, 4, 0, 4, 0, 0]
    assert levels(daily(frame=frame, mug=[10] * 120))["frame"] < 192


def test_a_launch_that_holds_keeps_its_rate():
    assert forecast(daily(new=[0] * 99 + [15, 9, 12] * 7, mug=[10] * 120))[
        "new"
    ].mean() == pytest.approx(12, rel=0.1)


def test_items_that_have_gone_quiet_lose_their_levels_where_items_end():
    rng = np.random.default_rng(0)
    age = np.arange(600) - rng.uniform(-100, 560, (1500, 1))
    orders = drawn(0.04 * (age > 0) * (age < rng.exponential(120, (1500, 1))), vmr=1)
    last = dict(orders.group_by("item").agg(pl.max("date")).rows())
    found = levels(orders)
    assert sum(n for item, n in found.items() if last[item] < date(420)) < 0.05 * sum(
        found.values()
    )
    assert np.mean([n > 0 for item, n in found.items() if last[item] > date(580)]) > 0.7


def christmas_shop(first, today):
    """Baubles sell from October to 20 December, rising to 60 a day, beside five steady items."""
    days = [date(day) for day in range(first, today)]
    since = np.array([(day - datetime.date(day.year, 10, 1)).days for day in days])
    bauble = np.minimum(20 + 0.8 * since, 60).round() * (since >= 0) * (since <= 80)
    mugs = {f"mug{k}": np.resize([9, 11, 8, 10, 12], len(days)) for k in range(5)}
    return daily(first, bauble=bauble, **mugs)


def test_last_years_off_season_is_not_bought_for():
    orders = christmas_shop(day_of(2024, 9, 19), day_of(2025, 12, 13))
    assert 350 < levels(orders)["bauble"] <= 510
    assert not any("stockout" in note for note in pws.fit(orders, **TERMS).notes)


@pytest.mark.parametrize("first", [(2024, 10, 20), (2024, 12, 1)])
def test_an_order_that_arrives_after_christmas_is_not_sized_on_its_peak(first):
    found = forecast(christmas_shop(day_of(*first), day_of(2025, 11, 20)), days=90)
    assert found["bauble"][:21].mean() > 35
    assert found["bauble"][45:].mean() < 8
    assert found["mug0"][45:].mean() == pytest.approx(10, rel=0.1)


def test_nor_is_it_in_a_history_that_has_no_earlier_christmas():
    first, today = day_of(2024, 4, 1), day_of(2024, 12, 10)
    mean = steady(20, today, 2, 8) * np.interp(np.arange(today), [today - 35, today - 14], [1, 2.5])
    total = sum(forecast(drawn(mean).filter(pl.col("date") >= date(first))).values())
    assert total[:10].mean() > 1.5 * mean[:, 0].sum()
    assert total[25:].mean() < 1.35 * mean[:, 0].sum()


def test_growth_in_the_first_year_is_not_taken_for_a_season():
    mean = steady(30, 370, 3, 10) * np.geomspace(1, 2.5, 370)
    assert sum(forecast(drawn(mean), days=120).values()).min() > 0.85 * mean[:, -1].sum()


def test_a_new_item_takes_the_off_season_of_its_category():
    summer = np.abs(np.arange(590) % 365 - 190) < 50
    mean = np.vstack([steady(12, 590, 1, 3) * summer, steady(12, 590, 1, 3)])
    mean[[0, 12], :540] = 0
    kinds = pl.DataFrame(
        {"item": [f"i{k:03}" for k in range(24)], "category": ["Sun"] * 12 + ["Tea"] * 12}
    )
    found = forecast(drawn(mean).filter(pl.col("date") >= date(190)), items=kinds, days=90)
    assert found["i000"][40:].mean() < 0.3 * found["i000"][:7].mean()
    assert found["i012"][40:].mean() > 0.8 * found["i012"][:7].mean()


@pytest.mark.parametrize(
    ("peaks", "today"),
    [
        ([(2024, 3, 29), (2025, 4, 18), (2026, 4, 3)], (2026, 2, 23)),
        ([(2024, 3, 29), (2025, 4, 18)], (2025, 3, 10)),
        ([(2028, 11, 24), (2029, 11, 23), (2030, 11, 29)], (2030, 10, 28)),
    ],
)
def test_a_peak_moves_with_easter_and_black_friday(peaks, today):
    *past, coming = (day_of(*peak) for peak in peaks)
    first, today = past[0] - 90, day_of(*today)
    mean = steady(30, today, 3, 10)
    for peak in past:
        mean[:, peak - 3 : peak + 3] *= 4
    total = sum(forecast(drawn(mean).filter(pl.col("date") >= date(first)), days=70).values())
    around = total[coming - today - 3 : coming - today + 3].mean()
    assert around > 1.6 * np.median(total)
    assert abs(total.argmax() - (coming - today)) <= 7


def test_one_more_unit_on_an_old_line_hardly_moves_the_other_items():
    orders = drawn(wandering(300, 200) / 3, vmr=6)
    before = levels(orders)
    for row in (len(orders) // 2, len(orders) // 3):
        after = levels(orders.with_columns(pl.col("quantity") + (pl.int_range(pl.len()) == row)))
        moved = sum(
            abs(after[item] - n) for item, n in before.items() if item != orders["item"][row]
        )
        assert moved < 0.002 * sum(before.values())


def test_silent_items_do_not_rise_from_one_morning_to_the_next():
    orders = drawn(wandering(200, 200) / 20, vmr=4)
    mornings = [levels(orders, as_of=date(day)) for day in range(190, 195)]
    for day, before, after in zip(range(190, 194), mornings, mornings[1:], strict=False):
        sold = set(orders.filter(date=date(day))["item"])
        rises = [max(after[item] - n, 0) for item, n in before.items() if item not in sold]
        assert sum(rises) < 0.015 * sum(before.values())


def test_an_event_of_a_category_lifts_its_items_alone():
    orders = daily(mug=[10] * 100, bauble=[10] * 100)
    items = {"item": ["mug", "bauble"], "category": ["Kitchen", "Xmas"]}
    event = {"start": [date(110)], "end": [date(113)], "lift": [3]}
    found = forecast(orders, items=items, events=event | {"category": ["xmas"]})
    assert (found["bauble"][10:14].mean(), found["mug"].max()) == pytest.approx((30, 10), rel=0.02)
    with pytest.warns(pws.InputWarning, match="no item has the category 'toys'"):
        found = forecast(orders, items=items, events=event | {"category": ["Toys"]})
    assert found["bauble"].max() == pytest.approx(10, rel=0.02)
