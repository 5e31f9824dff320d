"""What a user should be told about a fit."""

import re
from collections import Counter

import numpy as np

from pws.forecast.learning import LEAST_DAYS, LEAST_ITEMS, WEIGHTS, Choice
from pws.forecast.scenario import EstimatedScenario
from pws.forecast.selection import lacks_input
from pws.ingest.cleaning.records import LEAST_OVERLAP_DAYS, Records
from pws.ingest.cleaning.sales import UNKNOWN, WEEK, Mask
from pws.ingest.item_terms import DEFAULT_UNIT_COST
from pws.model.checks import Floats, Integers
from pws.model.issues import IssueLog, Message, Option
from pws.model.wording import counted, listed, quoted

_SHOWN = 3
_RECENT_DAYS = 182  # An older gap hardly moves the forecast.
_SELLING = re.compile(r"(?i)price|^item cost$|^rate\b")
_BUYING = re.compile(r"(?i)purchas|buy|suppl|cost.?price")


def method_notes(
    records: Records, found: EstimatedScenario, chosen: Integers, prices: Floats
) -> tuple[str, ...]:
    """How the forecast was made, and what was assumed."""
    notes = [
        _forecast_note(records, found),
        *model_notes(records, found.pooled.trained.choice),
        *records.notes,
    ]
    notes += hidden_notes(records, found)
    notes += cost_notes(records, chosen, prices)
    stated = records.item_table.given("short_share")[chosen]
    if records.lines.classified and stated.any():
        notes.append(
            f"For {counted(int(stated.sum()), 'item')}, the stated short share stands in place of "
            "the one that the orders show."
        )
    blank = int(np.sum((records.lines.kind == UNKNOWN) & (records.lines.units > 0)))
    if blank and records.lines.classified and not stated.all():
        notes.append(f"The short shares leave out {counted(blank, 'line')} of unknown class.")
    return tuple(notes)


def model_notes(records: Records, choice: Choice) -> list[str]:
    """Which method made the forecast, and why."""
    if records.own is not None or records.demand_model == "smoothing":
        return []
    if records.demand_model == "learned" and choice.weight:
        return ["The learned model corrects the smoothed forecast."]
    if records.demand_model == "learned":
        return ["Smoothing is used, since the orders are too few for the model to learn from."]
    if choice.missing:
        return [f"Smoothing is used, since LightGBM does not load here ({choice.missing})."]
    if choice.savings is None:
        return [
            "Smoothing is used, since the history is too small to tell whether the learned model "
            f"would do better: that takes {LEAST_ITEMS} items and {LEAST_DAYS // WEEK} weeks."
        ]
    saving = choice.savings[WEIGHTS.index(choice.weight or WEIGHTS[1])]
    result = (
        f"on {choice.days // WEEK} weeks that the model had not seen, "
        f"stock{'' if choice.weight else ' under an even blend'} cost "
        f"{abs(saving):.1%} ± {choice.error:.1%} {'less' if saving > 0 else 'more'} than with "
        "smoothing alone."
    )
    if not choice.weight:
        return [f"Smoothing won against the learned model: {result}"]
    winner = "The learned model" if choice.weight == 1 else "An even blend with the learned model"
    return [f"{winner} {'won' if saving > 0 else 'tied, and is used'}: {result}"]


def hidden_notes(records: Records, found: EstimatedScenario) -> list[str]:
    """What was not taken at face value."""
    by_item, grid, notes = found.by_item, found.pooled.grid, []

    def named(marked: Mask, days: Integers | None = None) -> str:
        """The first few, by what they sell."""
        rows = np.flatnonzero(marked)
        rows = rows[np.argsort(-by_item.units_a_year[rows], kind="stable")]
        shown = [quoted(records.names[item]) for item in by_item.item[rows[:_SHOWN]]]
        if days is not None:
            spans = [f"{records.date(a)} to {records.date(b - 1)}" for a, b in days[rows[:_SHOWN]]]
            shown = [f"{name} from {span}" for name, span in zip(shown, spans, strict=True)]
        return ", ".join(shown) + (
            f" and {len(rows) - _SHOWN:,} more" if len(rows) > _SHOWN else ""
        )

    if by_item.one_off.any():
        notes.append(
            f"One order was over {found.pooled.params.cleaning.one_off_times} times the next "
            f"largest, and counts as that large: {named(by_item.one_off)}."
        )
    if (
        records.own is None
        and (gaps := by_item.gap[:, 1] > max(grid.end_day - _RECENT_DAYS, 0)).any()
    ):
        notes.append(
            Message(
                "A gap in sales that is too long for the item's rate is taken for a stockout, and "
                "left out: {}. If you know the days out of stock, give {}.",
                named(gaps, by_item.gap),
                Option("stockouts"),
            )
        )
    lately = by_item.silence[:, 0] > max(grid.end_day - _RECENT_DAYS, 0)
    silent = lately & ~records.item_table.given("end_date")[by_item.item]
    if records.own is None and silent.any():
        notes.append(
            Message(
                "Sales have stopped, and the forecast falls with them: {}. If that is for want of "
                "stock, give {}.",
                named(silent, by_item.silence),
                Option("stockouts"),
            )
        )
    if (lent := by_item.borrowed > 0.5).any():
        notes.append(
            f"New, and forecast mostly from its like item or its category: {named(lent)}. To stop "
            "buying one, give it an end_date or a max_level of 0."
        )
    return notes + _event_notes(records, found)


def _event_notes(records: Records, found: EstimatedScenario) -> list[str]:
    events, pooled = records.events, found.pooled
    ahead = (events.end > pooled.today) & (events.start < pooled.today + pooled.days)
    if records.own is not None or not ahead.any():
        return []
    note = f"The forecast allows for {counted(int(ahead.sum()), 'planned event')}."
    lifts = pooled.shared.lifts[events.name[ahead & np.isnan(events.lift)]]
    if len(lifts) and (lifts == 1).all():
        note += " No past event shows what to expect of those with no lift, so they change nothing."
    elif len(lifts):
        note += f" Where no lift is stated, past events suggest about {np.median(lifts):.1f}."
    return [note]


def cost_notes(records: Records, chosen: Integers, prices: Floats) -> list[str]:
    """Where the unit costs came from, if not from the items table."""
    notes = []
    uncosted = ~records.item_table.given("unit_cost")[chosen]
    if priced := int(np.sum(uncosted & (prices[chosen] > 0))):
        notes.append(f"The unit cost of {counted(priced, 'item')} is the median in the orders.")
        header = records.cost_header or ""
        if _SELLING.search(header) and not _BUYING.search(header):
            notes.append(
                f"If {quoted(header)} is the selling price, stock and purchases are valued at that."
            )
    if unpriced := int(uncosted.sum()) - priced:
        notes.append(
            f"No unit cost is given for {counted(unpriced, 'item')}, so it is "
            f"{DEFAULT_UNIT_COST:g}. That changes sums of money, and levels only under a budget."
        )
        if records.price_header:
            notes.append(
                f"{quoted(records.price_header)} is a selling price, and is not taken for a cost: "
                "give unit_cost in the items table."
            )
    return notes


def warn_of_guesses(records: Records, why: list[str], log: IssueLog) -> None:
    """Warns where the result may not be what the user meant."""
    if records.item_table.given("like").any():
        known = {name.casefold() for name in records.names}
        likes = records.item_table.frame["like"].drop_nulls().unique(maintain_order=True)
        if unknown := [name for name in likes if name.casefold() not in known]:
            log.warn(
                "unknown_item",
                f"{records.item_table.place(None, 'like')}: no table has an item "
                f"{listed(unknown, len(unknown))}, so nothing is borrowed from it. Spell it as the "
                "orders do.",
                table="items",
                column="like",
            )
    if records.merged:
        code, name = next(iter(records.merged.items()))
        log.warn(
            "codes_merged",
            f"Codes that differ only in case are taken as one item, such as {quoted(code)} and "
            f"{quoted(name)} ({len(records.merged):,} in all). To keep two apart, list both in "
            "the items table.",
            item=name,
        )
    for reason, count in Counter(why).items():
        if lacks_input(reason):
            names = (name for name, own in zip(records.names, why, strict=True) if own == reason)
            log.warn("not_planned", f"Sold but not planned ({reason}): {listed(names, count)}.")


def _forecast_note(records: Records, found: EstimatedScenario) -> str:
    if records.own is not None and records.own.has_record(records.days):
        return "The forecast is yours, and the variance is that of its past errors."
    if records.own is not None:
        return (
            "The forecast is yours. The variance is that of pws's own forecast errors: to have "
            f"yours measured, include what you forecast for the last {LEAST_OVERLAP_DAYS} days "
            "or more."
        )
    parts = "a level, a damped trend" + ("" if found.pooled.grid.totals else ", a weekday pattern")
    if found.pooled.shared.season is not None:
        return f"The forecast has {parts} and a yearly season."
    return (
        f"The forecast has {' and '.join(parts.rsplit(', ', 1))}. A yearly season needs "
        f"{found.pooled.params.season.least_weeks} weeks of orders, and there are "
        f"{records.days // WEEK}."
    )
