"""What minimums and price breaks did to a day's purchases, in a buyer's words."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pws.model import Scenario
from pws.model.checks import Integers
from pws.model.issues import Issue
from pws.model.wording import counted, listed
from pws.policy.daily.wording import HAVE, day_names
from pws.policy.planning.buying import purchase_prices

if TYPE_CHECKING:
    from pws.policy.daily.decisions import Purchases

LINE = np.dtype(
    [(name, np.int64) for name in ("asked", "with_break", "units")]
    + [
        (name, np.float64)
        for name in ("break_saving", "break_holding", "short_value", "fill_cost", "wait_cost")
    ]
)
"""The core's OrderLine, which cpp/pws/buying/buyer.hpp describes."""

WAITS = "below_minimum"


def with_terms(reasons: list[str], purchases: "Purchases", lines: NDArray[Any]) -> list[str]:
    """Continues each reason, which explains what the level asked for."""
    scenario, item, quantity = purchases.scenario, purchases.item, purchases.quantity
    asked, with_break = lines["asked"], lines["with_break"]
    prices = (purchase_prices(scenario, item, units) for units in (asked, with_break, quantity))
    usual, broken, paid = map(np.ndarray.tolist, prices)
    minimum, supplier = _minimums(scenario), purchases.supplier
    rate = scenario.exchange_rate[item]
    for row in np.flatnonzero(quantity > asked).tolist():
        line, parts = dict(zip(lines.dtype.names or (), lines[row].item(), strict=True)), []
        if line["asked"]:
            parts.append(reasons[row])
        else:
            have, level = purchases.position[row], purchases.order_up_to[row]
            why = "not below" if have >= level else "enough until its order day, though below"
            parts.append(f"{HAVE.format(have)}{why} the reorder-up-to level of {level:,}.")
        if added := line["with_break"] - line["asked"]:
            parts.append(
                f"Added {added:,} to get the price of {_price(broken[row])}, down from "
                f"{_price(usual[row])}: that saves {line['break_saving']:,.2f}, and holding them "
                f"costs about {line['break_holding']:,.2f}."
            )
        if added := quantity[row] - line["with_break"]:
            parts.append(
                f"Added {added:,} to bring the order to {supplier[row]} from "
                f"{line['short_value'] / rate[row]:,.2f} up to its minimum of "
                f"{minimum[supplier[row]]:,.2f}, "
                f"as the units that cost least to hold. {_weighed(line)}"
            )
            if paid[row] < broken[row]:
                parts.append(f"They also get the price of {_price(paid[row])}.")
        reasons[row] = " ".join(parts)
    return reasons


def waiting_orders(scenario: Scenario, lines: NDArray[Any], following: Integers) -> list[Issue]:
    """An issue for each supplier whose order waits, under the item that wanted the most by value.

    Args:
        lines, following: By item; the second is its next order day, or negative if it has none.
    """
    item = np.flatnonzero((lines["with_break"] > 0) & (lines["units"] == 0))
    if not len(item):
        return []
    assert scenario.items.supplier is not None
    units = lines["with_break"][item]
    item = item[np.argsort(-units * purchase_prices(scenario, item, units), kind="stable")]
    by_supplier: dict[str, list[int]] = {}
    for position, supplier in zip(item.tolist(), scenario.items.supplier[item], strict=True):
        by_supplier.setdefault(supplier, []).append(position)
    minimum, names, issues = _minimums(scenario), scenario.item_names, []
    rate = scenario.exchange_rate
    for supplier, items in by_supplier.items():
        line, days = lines[items[0]], following[items]
        if np.isinf(line["fill_cost"]):
            why = "Ceilings (max_level) leave no way to fill it: raise them, or order by hand."
        else:
            why = _weighed(line)
            if len(days := days[days >= 0]):
                why += f" The next order day is {day_names(scenario, days.min(keepdims=True))[0]}."
        wanted = int(lines["with_break"][items].sum())
        note = (
            f"Nothing is ordered from {supplier}. The {counted(wanted, 'unit')} wanted of "
            f"{listed((names[i] for i in items), len(items))} would come to "
            f"{line['short_value'] / rate[items[0]]:,.2f}, under its minimum of "
            f"{minimum[supplier]:,.2f}. {why}"
        )
        issues.append(Issue(WAITS, note, "exception", item=names[items[0]], units=wanted))
    return issues


def terms_fact(purchases: "Purchases", waiting: int) -> str:
    """The summary's line on suppliers' terms; empty if they changed nothing."""
    lines, parts = purchases._lines, []
    if lines is not None:
        if filled := len(set(purchases.supplier[purchases.quantity > lines["with_break"]])):
            parts.append(f"{counted(filled, 'order')} filled up to a minimum")
        if taken := int((lines["with_break"] > lines["asked"]).sum()):
            saved = lines["break_saving"].sum()
            parts.append(f"{counted(taken, 'price break')} taken, saving {saved:,.2f}")
    if waiting:
        parts.append(f"{counted(waiting, 'order')} put off, under a minimum")
    return "; ".join(parts)


def _minimums(scenario: Scenario) -> dict[str, float]:
    if (suppliers := scenario.suppliers) is None:
        return {}
    return dict(zip(suppliers.supplier.tolist(), suppliers.min_order_value.tolist(), strict=True))


def _weighed(line: Any) -> str:
    # Either is below zero only by rounding to packs, or where a fill also helps an item in need.
    fill, wait = max(line["fill_cost"], 0), max(line["wait_cost"], 0)
    return f"Filling the order costs about {fill:,.2f}, and waiting about {wait:,.2f}."


def _price(value: float) -> str:
    """To the cent, or as given if that is finer."""
    return f"{value:,.2f}" if abs(value - round(value, 2)) < 1e-9 else f"{value:,.6f}".rstrip("0")
