"""Which items can be planned on a given day, and why the others cannot."""

from collections import Counter
from dataclasses import replace

import numpy as np

from pws.forecast.demand import launches
from pws.ingest.cleaning.account import Account
from pws.ingest.cleaning.lines import CANCELLED, LONGEST_HISTORY_DAYS
from pws.ingest.cleaning.records import EXCLUDED, Records
from pws.ingest.row_filter import Step
from pws.io.parsing.reading import ROW
from pws.model import InputError
from pws.model.checks import Integers
from pws.model.issues import Issue
from pws.model.rules import DAYS_PER_YEAR
from pws.model.wording import quoted

PLANNED = ""
NO_SALES = "no sales"
NO_VALUE = "the items table gives it no {}"
PAST_LIMIT = "past a limit of pws"
TAKEN_BACK = "ordered, and taken back by those cancellations"
TOO_OLD = "sales more than three years old"
UNPLANNED = "sales of items that are not planned"


def reasons(records: Records, today: int) -> list[str]:
    """For each item, PLANNED or the reason that it is not, by the lines before `today`."""
    sold, count = records.lines.totals(today), len(records.names)
    why = np.full(count, PLANNED, object)
    needed = ["lead_days", "cycle_days"]
    if len(records.network.network.primaries) > 1:
        needed.append("primary")
    if not (sold.classified or records.classified_elsewhere):
        needed.append("short_share")
    for name in reversed(needed):
        why[~records.item_table.given(name)] = NO_VALUE.format(name)

    forecast = launches.find_lenders(records, today)[0]
    if records.own is not None:
        forecast |= records.own.covers
    idle = sold.last_day < max(today - DAYS_PER_YEAR, 0)
    why[idle & ~forecast] = f"no sales in the last {DAYS_PER_YEAR} days"
    unsold = (sold.lines == 0) & ~forecast
    ordered = np.diff(records.lines.offsets) > 0
    why[unsold & ~ordered] = NO_SALES
    if (unsold & ordered).any():
        never = records.lines.totals(today, range(today)).lines == 0
        why[unsold & ordered & never] = "no sales left after cancellations and returns"
    for item, reason in records.item_dropped.items():
        if reason == EXCLUDED:
            why[item] = "excluded"
        elif unsold[item] and not ordered[item]:
            why[item] = f"only {reason}"
    for item, reason in records.set_aside.items():
        why[item] = reason
    return list(why)


def settled_account(records: Records, why: list[str]) -> Account:
    """The account carried through to the units that the planned items' estimates rest on."""
    lines, account = records.lines, records.account
    planned = np.array([reason == PLANNED for reason in why])
    sold, first = lines.totals(records.days), records.days - LONGEST_HISTORY_DAYS
    steps = [Step(TAKEN_BACK, None, lines.units[lines.cancellations.by].sum().item())]
    if first > 0:
        old = lines.totals(records.days, range(first))
        steps.append(Step(TOO_OLD, int(old.lines.sum()), -old.units.sum().item()))
    left_out = int(sold.lines[~planned].sum()), -sold.units[~planned].sum().item()
    steps = [*account.steps, *(step for step in (*steps, Step(UNPLANNED, *left_out)) if step.units)]
    oddities, table = list(account.oddities), records.item_table
    for item in (item for item in np.flatnonzero(~planned).tolist() if lacks_input(why[item])):
        name, row = records.names[item], table.frame[ROW][item]
        column = why[item].removeprefix(NO_VALUE.format(""))
        text = f"{table.place(row, column)}: {quoted(name)} sells, but is not planned: it has no "
        text += f"{column}. {'Add a row for it' if row is None else 'Fill it in'}."
        units = sold.units[item].item()
        oddities.append(Issue("not_planned", text, "exception", item=name, units=units))
    return replace(
        account,
        steps=tuple(sorted(steps, key=lambda step: step.reason not in (CANCELLED, TAKEN_BACK))),
        used=sold.units[planned].sum().item(),
        oddities=tuple(oddities),
    )


def lacks_input(reason: str) -> bool:
    """Whether an item that sells is left out only for want of something in the user's tables."""
    return reason.startswith(NO_VALUE.format(""))


def planned_items(why: list[str]) -> Integers:
    """The positions of the planned items, of which there must be some."""
    if PLANNED not in why:
        raise nothing_to_plan(why)
    return np.flatnonzero([reason == PLANNED for reason in why])


def nothing_to_plan(why: list[str]) -> InputError:
    """The error for when no item is left."""
    counts = "; ".join(f"{reason} ({count:,})" for reason, count in Counter(why).most_common())
    return InputError(
        f"No item can be planned: {counts}. Check the quantity and unit_cost columns, and that "
        "all tables spell the items alike."
    )
