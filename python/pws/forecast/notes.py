"""What a user should be told about a fit."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice

import numpy as np
import polars as pl

from pws.forecast.demand.cleaning import lifts_by_name
from pws.forecast.demand.shares import Weekdays
from pws.forecast.scenario import EstimatedScenario
from pws.forecast.selection import lacks_input
from pws.ingest.catalogue.item_terms import DEFAULT_UNIT_COST, SERVICE_TARGET
from pws.ingest.cleaning.records import LEAST_OVERLAP_DAYS, Records
from pws.ingest.cleaning.sales import UNKNOWN, WEEK, Mask
from pws.model.checks import Floats, Integers
from pws.model.issues import IssueLog, Message, Option
from pws.model.wording import counted, listed, quoted

_SHOWN = 3
_SHORT_RECORD_WEEKS = 13
_RECENT_DAYS = 182  # An older gap hardly moves the forecast.
_SELLING = re.compile(r"(?i)price|^item cost$|^rate\b")
_BUYING = re.compile(r"(?i)purchas|buy|suppl|cost.?price")
_LEARNED = " A model of the whole catalogue corrects it."
_ONE_OFF = "One order was far above the item's others, and counts for under half of its size: {}."
_GAP = (
    "A gap in sales that is too long for the item's rate is taken for a stockout, and left out: "
    "{}. If you know the days out of stock, give {}."
)
_SILENCE = (
    "Sales have stopped, and the forecast falls with them: {}. If that is for want of stock, "
    "give {}."
)
_NEW = (
    "New, and forecast mostly from its like item or its category: {}. To stop buying one, give it "
    "an end_date or a max_level of 0."
)


def method_notes(records: Records, found: EstimatedScenario, prices: Floats) -> tuple[str, ...]:
    """How the forecast was made, and what was assumed."""
    chosen = found.terms.item
    notes = [_forecast_note(records, found), *_service_notes(records, found), *records.notes]
    notes += _hidden_notes(records, found) + _event_notes(records, found)
    notes += cost_notes(records, chosen, prices)
    stated = records.item_table.given("short_share")[chosen]
    if records.lines.classified and stated.any():
        some = counted(int(stated.sum()), "item")
        notes.append(f"For {some}, the stated short share stands in place of the orders' own.")
    blank = int(np.sum((records.lines.kind == UNKNOWN) & (records.lines.units > 0)))
    if blank and records.lines.classified and not stated.all():
        notes.append(f"The short shares leave out {counted(blank, 'line')} of unknown class.")
    return tuple(notes)


def _service_notes(records: Records, found: EstimatedScenario) -> list[str]:
    """What to expect of the service target."""
    if (service := found.service) is None:
        unused = "The service target is not used, since every item has a ratio, rate or cost."
        return [unused] if SERVICE_TARGET in records.item_table else []
    record = f"on {counted(service.weeks, 'week')} of this shop's forecasts and sales"
    if service.weeks < _SHORT_RECORD_WEEKS:
        record += ", which is too few to be sure: service may fall well short"
    notes = [
        f"Expect {service.expected:.1%} of demand, by value, to ship on time, and "
        f"{service.low:.0%} to {service.high:.0%} in most quarters. That is calibrated {record}."
    ]
    if (times := round(found.pooled.shortfall, 1)) > 1:
        notes.append(f"By the scorecard, it allows for {times} times as many empty shelves.")
    if service.expected < service.target:
        notes.append(f"By that record, no stock would reach the {service.target:.1%} asked for.")
    points = {"more": service.point_more, "less": service.point_less}
    if changes := [
        f"one point {way} would change that by {share * service.stock_value:+,.0f} ({share:+.0%})"
        for way, share in points.items()
        if not np.isnan(share)
    ]:
        stock = f"{service.stock_value:,.0f}"
        notes.append(f"It takes stock worth about {stock}: {', and '.join(changes)}.")
    if little := service.little_stock:
        text = "Little or no stock is kept of {}, where it buys least service. For more, give {}."
        notes.append(Message(text, listed(little, len(little)), Option("service_floors")))
    return notes


def _hidden_notes(records: Records, found: EstimatedScenario) -> list[str]:
    """What was not taken at face value."""
    by_item, notes = found.by_item, list[str]()

    def note(marked: Mask, template: str, days: Integers | None = None) -> None:
        """Names the first few of the marked items, by what they sell."""
        rows = np.flatnonzero(marked)
        first = rows[np.argsort(-by_item.yearly[rows, 0], kind="stable")[:_SHOWN]]
        shown = [quoted(records.names[item]) for item in by_item.item[first]]
        for k, (start, end) in enumerate([] if days is None else days[first]):
            shown[k] += f" from {records.date(start)} to {records.date(end - 1)}"
        more = f" and {len(rows) - _SHOWN:,} more" if len(rows) > _SHOWN else ""
        if shown:
            notes.append(Message(template, ", ".join(shown) + more, Option("stockouts")))

    if closed := int(np.sum(found.pooled[Weekdays].trading < 0.5)):
        notes.append(
            f"On {counted(closed, 'day')} the shop had no order at all. They are left out, and as "
            "many such days are expected ahead, but for the longest closure."
        )
    lately, ours = max(found.pooled.grid.end_day - _RECENT_DAYS, 0), by_item.own < 1
    ending = records.item_table.given("end_date")[by_item.item]
    note(by_item.one_off, _ONE_OFF)
    note((by_item.gap[:, 1] > lately) & ours, _GAP, by_item.gap)
    note((by_item.silence[:, 0] > lately) & ours & ~ending, _SILENCE, by_item.silence)
    note(by_item.borrowed > 0.5, _NEW)
    return notes


def _event_notes(records: Records, found: EstimatedScenario) -> list[str]:
    events, pooled = records.events, found.pooled
    ahead = (events.end > pooled.today) & (events.start < pooled.today + pooled.days)
    if found.by_item.own.min() == 1 or not ahead.any():
        return []
    note = f"The forecast allows for {counted(int(ahead.sum()), 'planned event')}."
    lifts = pooled[lifts_by_name][events.name[ahead & np.isnan(events.lift)]]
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
            valued = "stock and purchases are valued at that"
            notes.append(f"If {quoted(header)} is the selling price, {valued}.")
    if unpriced := int(uncosted.sum()) - priced:
        notes.append(
            f"No unit cost is given for {counted(unpriced, 'item')}, so it is "
            f"{DEFAULT_UNIT_COST:g}. That changes sums of money, and levels only under a budget."
        )
        if records.price_header:
            price = (
                f"{quoted(records.price_header)} is a selling price, and is not taken for a cost"
            )
            notes.append(f"{price}: give unit_cost in the items table.")
    return notes


def warn_of_floors(items: pl.DataFrame, floors: Iterable[str], log: IssueLog) -> None:
    """Names the floors that are for no item and no category."""
    names = pl.col("^(item|category)$").cast(pl.String).str.to_lowercase()
    for name in floors:
        if not items.select(pl.any_horizontal(names == name.lower()).any()).item():
            text = "{} names {}, which is no item and no category. Spell it as the tables do."
            log.warn("unknown_item", Message(text, Option("service_floors"), quoted(name)))


def warn_of_guesses(records: Records, why: list[str], log: IssueLog) -> None:
    """Warns where the result may not be what the user meant."""
    if records.item_table.given("like").any():
        known = {name.casefold() for name in records.names}
        likes = records.item_table.frame["like"].drop_nulls().unique(maintain_order=True)
        if unknown := [name for name in likes if name.casefold() not in known]:
            place, items = records.item_table.place(None, "like"), listed(unknown, len(unknown))
            text = f"{place}: no table has an item {items}, so nothing is borrowed from it. "
            text += "Spell it as the orders do."
            log.warn("unknown_item", text, table="items", column="like")
    for code, name in islice(records.merged.items(), 1):
        text = (
            f"Codes that differ only in case are taken as one item, such as {quoted(code)} and "
            f"{quoted(name)} ({len(records.merged):,} in all). To keep two apart, list both in "
        )
        log.warn("codes_merged", f"{text}the items table.", item=name)
    for reason, count in Counter(why).items():
        if lacks_input(reason):
            names = (name for name, own in zip(records.names, why, strict=True) if own == reason)
            log.warn("not_planned", f"Sold but not planned ({reason}): {listed(names, count)}.")


def _forecast_note(records: Records, found: EstimatedScenario) -> str:
    own, grid = found.by_item.own, found.pooled.grid
    if own.any():
        some = f" for {counted(int(np.count_nonzero(own)), 'item')}, on "
        some += f"{own[own > 0].mean():.0%} of their days, and pws's own for the rest"
        return (
            f"The forecast is yours{some if own.min() < 1 else ''}. The variance is the one that "
            f"you state, or else that of your errors over the last {LEAST_OVERLAP_DAYS} days or "
            "more, or else that of pws's own forecast errors."
        )
    parts = "a level, a damped trend" + ("" if grid.totals else ", a weekday pattern")
    learned = "" if records.demand_model == "smoothing" else _LEARNED
    if grid.steps > grid.per_year:
        return f"The forecast has {parts} and a yearly season.{learned}"
    return (
        f"The forecast has {' and '.join(parts.rsplit(', ', 1))}. With {records.days // WEEK} "
        f"weeks of orders, it foresees a season only as far as one year shows it.{learned}"
    )
