"""What a user should be told about a fit."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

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


def method_notes(
    records: Records, found: EstimatedScenario, chosen: Integers, prices: Floats
) -> tuple[str, ...]:
    """How the forecast was made, and what was assumed."""
    notes = [
        _forecast_note(records, found),
        *service_notes(records, found),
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


def service_notes(records: Records, found: EstimatedScenario) -> list[str]:
    """What to expect of the service target."""
    if (service := found.service) is None:
        unused = "The service target is not used, since every item has a ratio, rate or cost."
        return [unused] if SERVICE_TARGET in records.item_table else []
    record = f"on {counted(service.weeks, 'week')} of this shop's forecasts and sales"
    if service.weeks < _SHORT_RECORD_WEEKS:
        record += ", which is too few to be sure: service may fall well short"
    notes = [
        f"Expect {service.expected:.1%} of demand, by value, to ship on time, and "
        f"{max(service.low, 0):.0%} to {service.high:.0%} in most quarters. That is calibrated "
        f"{record}."
    ]
    if service.expected < service.target:
        notes.append(
            f"By that record, no amount of stock reaches the {service.target:.1%} asked for."
        )
    points = {"more": service.point_more, "less": service.point_less}
    if changes := [
        f"one point {way} would change that by {share * service.stock_value:+,.0f} ({share:+.0%})"
        for way, share in points.items()
        if not np.isnan(share)
    ]:
        notes.append(
            f"It takes stock worth about {service.stock_value:,.0f}: {', and '.join(changes)}."
        )
    if little := service.little_stock:
        text = (
            "Little or no stock is kept of {}, where it buys least service. To keep more, give {}."
        )
        notes.append(Message(text, listed(little, len(little)), Option("service_floors")))
    return notes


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

    if closed := int(np.sum(found.pooled.shared.weekdays.trading < 0.5)):
        notes.append(
            f"On {counted(closed, 'day')} the shop had no order at all. They are left out, and as "
            "many such days are expected ahead, but for the longest closure."
        )
    if by_item.one_off.any():
        notes.append(
            "One order was far above the item's others, and counts for under half of its size: "
            f"{named(by_item.one_off)}."
        )
    if (
        gaps := (by_item.gap[:, 1] > max(grid.end_day - _RECENT_DAYS, 0)) & (by_item.own < 1)
    ).any():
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
    if (silent := silent & (by_item.own < 1)).any():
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
    if found.by_item.own.min() == 1 or not ahead.any():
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


def warn_of_floors(records: Records, floors: Iterable[str], log: IssueLog) -> None:
    """Names the floors that are for no item and no category."""
    frame = records.item_table.frame
    columns = [
        frame[name].drop_nulls() for name in ("item", "category") if floors and name in frame
    ]
    known = {str(name).lower() for column in columns for name in column}
    if unknown := [name for name in floors if name.lower() not in known]:
        text = "{} names {}, which is no item and no category. Spell it as the items table does."
        log.warn(
            "unknown_item", Message(text, Option("service_floors"), listed(unknown, len(unknown)))
        )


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
    if not (own := found.by_item.own).any():
        return _method_note(records, found)
    whose = "The forecast is yours."
    if own.min() < 1:
        whose = (
            f"The forecast is yours for {counted(int(np.count_nonzero(own)), 'item')}, on "
            f"{own[own > 0].mean():.0%} of their days, and pws's own for the rest."
        )
    return (
        f"{whose} The variance is the one that you state, or else that of your errors over the "
        f"last {LEAST_OVERLAP_DAYS} days or more, or else that of pws's own forecast errors."
    )


def _method_note(records: Records, found: EstimatedScenario) -> str:
    parts = "a level, a damped trend" + ("" if found.pooled.grid.totals else ", a weekday pattern")
    learned = " A model of the whole catalogue corrects it." if found.pooled.model else ""
    if found.pooled.shared.season is not None:
        return f"The forecast has {parts} and a yearly season.{learned}"
    return (
        f"The forecast has {' and '.join(parts.rsplit(', ', 1))}. With {records.days // WEEK} "
        f"weeks of orders, it foresees a season only as far as one year shows it.{learned}"
    )
