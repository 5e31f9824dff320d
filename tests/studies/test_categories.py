import numpy as np
import pytest

import pws
from pws.analysis.studies.categories import SteadyItems
from studies_support import steady


def steady_items(scenario):
    return SteadyItems.of(scenario, pws.plan(scenario, method="myopic"))


def test_representatives_keep_the_count_and_the_totals():
    items = steady_items(pws.example_catalogue(items=1500, days=80))
    groups = items.representatives()
    assert groups.count.sum() == 1500
    # Even chances for 2,000 categories leave 2,000 * (1 - exp(-0.75)) = 1,055 in use.
    assert 990 < len(groups.count) < 1120
    assert groups.count @ groups.rate == pytest.approx(items.rate.sum())
    for name, values in items.fields.items():
        assert groups.count @ groups.fields[name] == pytest.approx(values.sum())


def test_like_items_share_a_representative_with_their_mean_cycle():
    groups = steady_items(steady([1, 1.02, 100], cycle_days=[7, 21, 7])).representatives()
    assert groups.count.tolist() == [2, 1]
    assert groups.rate == pytest.approx([1.01, 100])
    assert groups.fields["cycle_days"].tolist() == [14, 7]


def test_each_representative_runs_for_the_cycles_asked():
    items = steady_items(steady([1, 2, 3], 1500, lead_days=[0, 30, 730], cycle_days=[7, 7, 730]))
    cycles = [
        runs * np.bincount(pws.plan(scenario, method="myopic").item)
        for scenario, runs, _ in items.scenarios(0.2, 600)
    ]
    assert np.concatenate(cycles).tolist() == [600, 600, 600]
