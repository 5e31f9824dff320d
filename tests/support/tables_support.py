"""A small scenario as text, for tests to alter."""

from pathlib import Path

import numpy as np
import pytest

import pws

CASES = Path(__file__).parents[1] / "cases"
CASE_NAMES = sorted(case.name for case in CASES.iterdir() if case.is_dir())

NETWORK = "primary,region,transit_days,share\nhub,west,2,0.25\nhub,east,0,0.75\n"
ITEMS = (
    "item,unit_cost,lead_days,cycle_days,short_share,vmr\n"
    "007,1234.5,3,7,0.2,1.5\n"
    "café,4.5,0,7,0.125,2.25\n"
)
DATES = ["2027-01-04", "2027-01-11", "2027-01-18", "2027-01-25"]
DEMAND = {"007": [70, 1400, 10.5, 0], "café": [7, 14, 21, 28]}
FORECAST = "item,date,demand\n" + "".join(
    f"{item},{date},{units}\n"
    for item, weeks in DEMAND.items()
    for date, units in zip(DATES, weeks, strict=True)
)


def write_tables(folder, **tables):
    """Writes the scenario with these tables (text or bytes) in place of the usual; None omits."""
    folder.mkdir(exist_ok=True)
    for name, text in {"network": NETWORK, "items": ITEMS, "forecast": FORECAST, **tables}.items():
        if text is not None:
            (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def refusal(folder, options=None, **tables):
    """The message with which these tables are refused."""
    with pytest.raises(pws.InputError) as error:
        pws.read_scenario(write_tables(folder, **tables), **options or {})
    return str(error.value)


def assert_usual(scenario):
    """The scenario is the one that the unaltered tables describe."""
    items, demand = scenario.items, scenario.demand
    assert items.names == ("007", "café")
    assert items.unit_cost.tolist() == [1234.5, 4.5]
    assert items.lead_days.tolist() == [3, 0]
    assert scenario.network.regions == ("west", "east")
    assert scenario.network.transit_days.tolist() == [[2, 0]]
    assert str(demand.start_date) == DATES[0]
    assert demand.region_share.tolist() == [0.25, 0.75]
    assert demand.short_share.tolist() == [0.2, 0.125]
    assert demand.vmr.tolist() == [1.5, 2.25]
    np.testing.assert_array_equal(demand.mean, np.repeat(list(DEMAND.values()), 7, axis=1) / 7)
