"""Quantiles and intervals give levels that move smoothly, and rise with them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import nbinom, norm

import pws

pytestmark = pytest.mark.filterwarnings("ignore::pws.InputWarning")
DAYS = pd.date_range("2027-01-04", periods=50)


def scenario(**columns):
    """An item for each position in the columns."""
    rows = pd.DataFrame(columns).rename_axis("item_id").reset_index()
    terms = {"unit_cost": 5, "lead_days": 14, "cycle_days": 14, "short_share": 0.2}
    return pws.read_scenario(
        network={"primary": ["hub"], "region": ["hub"], "transit_days": [0]},
        items=pd.DataFrame({"item": rows["item_id"], **terms}),
        forecast=rows.merge(pd.DataFrame({"ds": DAYS}), how="cross"),
    )


def levels(**columns):
    frame = pws.to_frame(pws.plan(scenario(**columns)))
    return frame.unique("item", keep="first", maintain_order=True)["order_up_to"].to_numpy()


@pytest.mark.parametrize("low", [{}, {"p10": 0}, {"p10": -1}])
def test_a_median_near_zero_makes_no_jump(low):
    found = levels(p50=[0, 0.004, 0.05, 0.5], p90=2, **low)
    assert (np.diff(found) >= 0).all()
    assert found[2] - found[0] <= 1
    assert found[3] < 1.25 * found[0]


@pytest.mark.parametrize(("mean", "vmr"), [(0.6, 2), (3, 2), (20, 4), (200, 10)])
def test_quantiles_of_a_known_law_give_nearly_its_level(mean, vmr):
    law = nbinom(mean / (vmr - 1), 1 / vmr)
    three = {f"p{p}": [law.ppf(p / 100)] for p in (10, 50, 90)}
    (true,), (found,) = levels(demand=[mean], vmr=vmr), levels(**three)
    assert found == pytest.approx(true, rel=0.1)
    assert levels(**three, p99=law.ppf(0.99))[0] == pytest.approx(found, rel=0.12)


@pytest.mark.parametrize(("mean", "vmr"), [(0.1, 1.5), (1, 30), (3, 20), (0.5, 4), (200, 900)])
def test_so_do_those_of_a_slow_or_lumpy_item(mean, vmr):
    law = nbinom(mean / (vmr - 1), 1 / vmr)
    three = {f"p{p}": [law.ppf(p / 100)] for p in (10, 50, 90)}
    (true,) = levels(demand=[mean], vmr=vmr)
    assert levels(**three, mean=mean)[0] == pytest.approx(true, rel=0.2, abs=2)
    if law.ppf(0.9) > 1:
        assert levels(**three)[0] == pytest.approx(true, rel=0.35)
        assert levels(**three, p99=law.ppf(0.99))[0] == pytest.approx(true, rel=0.15)
    else:
        with pytest.warns(pws.InputWarning, match="too near zero"):
            levels(**three)


def test_an_items_stated_ratio_wins_over_its_quantiles():
    items = {"item": ["a"], "unit_cost": [1], "lead_days": [1], "cycle_days": [1], "vmr": [3]}
    forecast = pd.DataFrame({"item": "a", "date": DAYS, "p50": 10, "p90": 30, "short_share": 0})
    network = {"primary": ["hub"], "region": ["hub"], "transit_days": [0]}
    assert pws.read_scenario(network=network, items=items, forecast=forecast).demand.vmr == 3


@pytest.mark.parametrize(
    "percents", [(50, 90), (10, 50, 90, 99), (25, 50, 60), (5, 40, 50, 75, 95)]
)
def test_a_normal_distribution_is_recovered(percents):
    demand = scenario(**{f"p{p}": [norm.ppf(p / 100, 100, 20)] for p in percents}).demand
    assert (demand.mean[0, 0], demand.vmr[0]) == pytest.approx((100, 4))


@settings(max_examples=8, derandomize=True, deadline=None)
@given(
    st.lists(st.just(0) | st.floats(0, 1), min_size=4, max_size=4),
    st.sampled_from([0.1, 2, 50]),
    st.sampled_from([("p10", "p50", "p90", "p99"), ("p10", "p50", "p90"), ("p50", "p90")]),
)
def test_the_level_never_falls_as_a_quantile_rises(steps, scale, names):
    """For a lumpy item that holds of the top one alone: a higher median means surer demand."""
    for floor, first in ((4, 0), (0, len(names) - 1)):
        base = scale * (floor + np.cumsum(steps)[: len(names)])
        columns, ceilings = dict(zip(names, base, strict=True)), [*base[1:], base[-1] + scale]
        for n in range(first, len(names)):
            found = levels(**columns | {names[n]: np.linspace(base[n], ceilings[n], 6)})
            assert (np.diff(found) >= 0).all(), (names[n], found)


def test_an_interval_around_a_tiny_mean():
    rising_mean = levels(ETS=[0, 0.004, 0.02, 0.05, 0.2, 0.5], **{"ETS-hi-80": 2})
    assert (np.diff(rising_mean) >= 0).all()
    for mean in (0.004, 0.05):
        widening = levels(ETS=mean, **{"ETS-hi-80": [0.1, 0.2, 0.5, 1, 2, 10]})
        assert (np.diff(widening) >= 0).all()
        assert widening[0] > 0
