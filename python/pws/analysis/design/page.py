"""The page of a design."""

from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from pws.io.outputs.to_frame import to_frame
from pws.model.wording import counted
from pws.report.page import (
    Answer,
    Chart,
    Listing,
    Page,
    Section,
    Series,
    amount,
    bullets,
    clipped,
    days_as_shown,
    figures,
    over_days,
    rows_of,
    table_of,
)

if TYPE_CHECKING:
    from pws.analysis.design.result import Design

COSTS = ("freight", "inventory", "ordering")
_SIDES = ("Before", "After")
_MOST_CHARTS = 8
_SAVING = "Saving a year"


def design_page(result: "Design") -> Page:
    """What changes, and what it saves a year."""
    scenario = result.scenario
    count = len(scenario.network.primaries)
    subtitle = (
        f"{counted(scenario.item_count, 'item')} · {count:,} primar{'y' if count == 1 else 'ies'} "
        f"· from {counted(scenario.day_count, 'day')} of forecast"
    )
    sections = [_costs(result), _primaries(result), _suppliers(result), _items(result)]
    return Page("Design", subtitle, answers(result), [s for s in sections if s is not None])


def answers(result: "Design") -> list[Answer]:
    """The headline figures, which the command line prints too."""
    before, after = result.cost.sum(axis=1)
    share = f"{abs(result.saving) / (before or 1):.1%} of {amount(before)}"
    saving = Answer("Saving", amount(result.saving), f"a year, {share}")
    if result.saving < -0.005:
        saving = Answer("Added cost", amount(-result.saving), f"a year, {share}")
    moved, _, cycles, firsts = (int((old != new).sum()) for old, new in result._pairs().values())
    gap = "above a cost that no design can beat"
    if result.estimate_error is not None:
        gap += f", by estimated inventory costs ({result.estimate_error:+z.1%} off for this design)"
    return [
        saving,
        Answer("Cost", amount(after), "a year, for freight, inventory and ordering"),
        Answer("Moves", counted(moved, "item"), "to another primary"),
        Answer(
            "Cycles",
            counted(cycles, "item"),
            f"with a new cycle, and {firsts:,} with a new first order",
        ),
        Answer("Gap", f"{result.gap:.2%}", gap),
    ]


def _costs(result: "Design") -> Section:
    totals = np.array([getattr(result, name).sum(axis=1) for name in COSTS])
    names = [name.capitalize() for name in COSTS]
    bars = [
        Series(n, _SIDES, figures(pair), "stack") for n, pair in zip(names, totals, strict=True)
    ]
    before, after = np.vstack([totals, totals.sum(axis=0)]).T
    table = Listing(
        [("Cost", "text"), ("Before", "amount"), ("After", "amount"), ("Saving", "amount")],
        rows_of([*names, "All"], before, after, before - after),
    )
    text = (
        "Freight is from the supplier to the primary. Inventory is holding and shortage in all "
        "warehouses. Transfers, and the move itself, are not priced."
    )
    chart = Chart("Yearly cost", bars, "", "Cost", "category")
    return Section("Costs a year", text, [chart], [table], notes=bullets(result.notes))


def _primaries(result: "Design") -> Section:
    scenario, names = result.scenario, result.scenario.network.primaries
    before, after = (np.bincount(at, minlength=len(names)) for at in result._pairs()["primary"])
    columns: dict[str, Any] = {"Primary": names, "Items before": before, "Items": after}
    if result.peak_volume.any():
        before, after = result.peak_volume
        columns |= {"Peak volume before": before, "Peak volume": after, "Capacity": result.capacity}
    if result.receipts.size:
        before, after = result.receipts.max(axis=2)
        columns |= {"Busiest day before": before, "Busiest day": after}
        columns["Most a day"] = result.max_daily_units
    charts = []
    for primary in np.flatnonzero(np.isfinite(result.max_daily_units))[:_MOST_CHARTS]:
        daily = result.receipts[:, primary, : scenario.day_count]
        days, limit = days_as_shown(scenario, np.arange(daily.shape[1])), result.max_daily_units
        series = [Series(side, days, figures(d)) for side, d in zip(_SIDES, daily, strict=True)]
        series.append(Series("Limit", [days[0], days[-1]], [float(limit[primary])] * 2, "dashed"))
        charts.append(
            over_days(scenario, f"Receipts at {clipped(names[primary])}", series, "Units")
        )
    return Section("Primaries", "", charts, [table_of(pl.DataFrame(columns), kept="the first")])


def _suppliers(result: "Design") -> Section | None:
    if result.scenario.items.supplier is None:
        return None
    name = pl.col("supplier").cast(pl.String).replace("", None).fill_null("(none)")
    rows = _changes(result).group_by(name.alias("Supplier"), maintain_order=True)
    totals = rows.agg(
        pl.len().alias("Items"),
        (pl.col("primary") != pl.col("old_primary")).sum().alias("Moved"),
        pl.col("old_cycle_days").min().alias("Base cycle before"),
        pl.col("cycle_days").min().alias("Base cycle"),
        pl.col("saving").sum().alias(_SAVING),
    )
    return Section("Suppliers", tables=[_most_changed(totals)])


def _items(result: "Design") -> Section:
    changes = _changes(result)
    pairs = {
        name.removeprefix("old_"): (pl.col(name), pl.col(name.removeprefix("old_")))
        for name in changes.columns
        if name.startswith("old_")
    }
    changes = changes.filter(pl.any_horizontal(old != new for old, new in pairs.values()))
    if changes.is_empty():
        return Section("Items", "No item changes.")
    cells = (
        pl.concat_str(pl.when(old != new).then(old), new, separator=" → ", ignore_nulls=True).alias(
            name.replace("_", " ").capitalize()
        )
        for name, (old, new) in pairs.items()
    )
    rows = changes.select(pl.col("item").alias("Item"), *cells, pl.col("saving").alias(_SAVING))
    text = "An item can cost more so that its supplier's others, or a full primary, gain."
    return Section("Items", text, tables=[_most_changed(rows)])


def _changes(result: "Design") -> pl.DataFrame:
    return to_frame(result).with_columns(pl.col("^.*cycle_days$").fill_nan(None).cast(pl.Int64))


def _most_changed(rows: pl.DataFrame) -> Listing:
    ranked = rows.sort(pl.col(_SAVING).abs(), descending=True, maintain_order=True)
    return table_of(ranked, kept="those that change most")
