"""Which items can be planned on a given day, and why the others cannot."""

from collections import Counter

import numpy as np

from pws.history.cleaning.records import EXCLUDED, Records
from pws.history.cleaning.sales import UNKNOWN, Sales
from pws.model import InputError
from pws.model.rules import DAYS_PER_YEAR

PLANNED = ""
NO_SALES = "no sales"
NO_VALUE = "the items table gives it no {}"
NO_FORECAST = "not in the forecast"


def reasons(records: Records, sales: Sales) -> list[str]:
    """For each item, PLANNED or the reason that it is not. `sales` are those of all items."""
    why = np.full(sales.items, PLANNED, object)
    needed = ["lead_days", "cycle_days"]
    if len(records.network.network.primaries) > 1:
        needed.append("primary")
    if (sales.kind == UNKNOWN).all():
        needed.append("short_share")
    for name in reversed(needed):
        why[~records.item_table.given(name)] = NO_VALUE.format(name)

    forecast = np.zeros(sales.items, np.bool_)
    if records.own is not None:
        forecast = records.own.covers
        why[~forecast] = NO_FORECAST
    idle = sales.by_item(sales.day >= sales.days - DAYS_PER_YEAR) == 0
    why[idle & ~forecast] = f"no sales in the last {DAYS_PER_YEAR} days"
    unsold = (sales.by_item() == 0) & ~forecast
    ordered = np.zeros(sales.items, np.bool_)
    ordered[records.lines.item] = True
    why[unsold & ~ordered] = NO_SALES
    why[unsold & ordered] = "no sales left after cancellations and returns"
    for item, reason in records.item_dropped.items():
        if reason == EXCLUDED:
            why[item] = "excluded"
        elif unsold[item] and not ordered[item]:
            why[item] = f"only {reason}"
    return list(why)


def nothing_to_plan(why: list[str]) -> InputError:
    """The error for when no item is left."""
    counts = "; ".join(f"{reason} ({count:,})" for reason, count in Counter(why).most_common())
    return InputError(
        f"No item can be planned: {counts}. Check the quantity and unit_cost columns, and that "
        "all tables spell the items alike."
    )
