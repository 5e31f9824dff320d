"""The summary of a day's decisions."""

from collections import Counter

import numpy as np

from pws.model.stock import StockAccount, Tally
from pws.model.wording import counted, listed, quoted
from pws.policy.daily.buying import WAITS, terms_fact
from pws.policy.daily.decisions import Decisions, Purchases, Transfers, kind_words
from pws.policy.daily.wording import day_names


def day_facts(decisions: Decisions, account: StockAccount | None = None) -> dict[str, str]:
    """The summary's lines, by label."""
    purchases, exceptions = decisions.purchases, decisions.exceptions
    facts = {"Purchases": _units(purchases)}
    unpriced = int(np.isnan(purchases.value).sum())
    if unpriced < len(purchases):
        facts["Purchases"] += f", worth {np.nansum(purchases.value):,.2f}"
        facts["Purchases"] += f" without the {unpriced:,} of unknown cost" if unpriced else ""
    if len(decisions.held):
        facts["Held"] = f"{_units(decisions.held)}, on no order until you have looked"
    elif not len(purchases):
        ordering = decisions.ordering
        stocked = f"enough is on hand or on order of the {counted(len(ordering), 'item')} due today"
        if not {"unplanned", "unread", WAITS}.intersection(exceptions.kind.tolist()):
            facts["Purchases"] += f": {stocked if len(ordering) else 'today is no order day'}"
    if terms := terms_fact(purchases, int((exceptions.kind == WAITS).sum())):
        facts["Suppliers' terms"] = terms
    following = decisions.next_order_day
    if len(ahead := following[following >= 0]):
        (when,) = day_names(purchases.scenario, ahead.min(keepdims=True))
        facts["Next order day"] = (
            f"{when}, for {counted(int((ahead == ahead.min()).sum()), 'item')}"
        )
    facts["Transfers"] = _units(decisions.transfers)
    others = {
        "Express": decisions.express,
        "Returns": decisions.returns,
        "Cross-shipments": decisions.cross_shipments,
    }
    facts |= {label: _units(rows) for label, rows in others.items() if rows is not None}
    kinds = Counter(exceptions.kind.tolist())
    facts["Exceptions"] = ", ".join(f"{n:,} {kind_words(k)}" for k, n in kinds.items()) or "none"
    if len(exceptions):
        worst = exceptions._rows(np.arange(1))
        facts["Worst"] = f"{quoted(worst.item_name[0])}, {kind_words(worst.kind[0])}"
    return facts if account is None else facts | stock_facts(account)


def stock_facts(account: StockAccount) -> dict[str, str]:
    """How the stock was read, and where each unit went."""
    facts = {"Stock": account.label + (f", read as {account.layout}" if account.layout else "")}
    for name, tally in account.tallies.items():
        if tally.read or tally.left_out:
            facts[name] = _sum(tally)
        elif name == "On order" and not account.has_inbound:
            facts[name] = "not given, so taken as nothing. If there are open purchases, give them"
    if unused := account.unused_numbers:
        facts["Unused numbers"] = listed(unused, len(unused), len(unused))
    if account.notes:
        facts["Stock notes"] = " ".join(account.notes)
    return facts


def _units(rows: Purchases | Transfers) -> str:
    items = counted(len(np.unique(rows.item)), "item")
    return f"{counted(int(rows.quantity.sum()), 'unit')} of {items}" if len(rows) else "none"


def _sum(tally: Tally) -> str:
    parts = (
        f" {'+' if units > 0 else '-'} {abs(units):,.15g} {reason}"
        for reason, units in tally.left_out.items()
    )
    return f"{tally.read:,.15g} read = {tally.used:,} used{''.join(parts)}"
