"""Which cycles the forecast can serve."""

import numpy as np

from pws import _core
from pws.model import InputError, Scenario
from pws.model.checks import Integers
from pws.model.issues import Issue, invalid_value

_MOST_FAULTS = 1000


def schedule(scenario: Scenario, catalogue: _core.Catalogue) -> Integers:
    """Item i's cycles are rows `offsets[i]:offsets[i + 1]` of a plan. Each item must have one."""
    offsets = catalogue.cycle_offsets()
    if unplanned := np.flatnonzero(offsets[1:] == offsets[:-1])[:_MOST_FAULTS].tolist():
        raise InputError(*(_too_short(scenario, catalogue, item) for item in unplanned))
    return offsets


def _too_short(scenario: Scenario, catalogue: _core.Catalogue, item: int) -> Issue:
    needed = catalogue.days_needed(item)
    message = (
        f"{scenario._describe(item)} needs {needed:,} days of forecast for its first cycle "
        "(the wait for its first order, lead time, cycle and regional transit), and there are "
        f"{scenario.day_count:,}: extend the forecast by {needed - scenario.day_count:,} days, "
        "or shorten lead_days or cycle_days."
    )
    return invalid_value(message, "lead_days", item)
