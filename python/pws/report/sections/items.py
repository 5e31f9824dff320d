"""A plan's items: those that deserve a second look, the costliest, and those overruled."""

from typing import NamedTuple

import polars as pl

from pws.model.wording import counted
from pws.report.page import MOST_ROWS, Answer, Section, amount, table_of

_WORST = 5
_LOW_FILL_RATE = 0.90
_FILL_SLACK = 0.02
_LONG_COVER_DAYS = 120
_WIDE_GAP = 0.20

_STOCK, _SAFETY, _DEMAND, _WORTH, _FILL, _GAP = map(
    pl.col, ("stock", "safety_stock", "demand", "worth", "fill_rate", "gap")
)
_COVER = pl.when(_DEMAND > 0).then(_STOCK / _DEMAND)
_LEAST_FILL = (pl.col("fill_target") - _FILL_SLACK).fill_null(_LOW_FILL_RATE)
_COLUMNS = {
    "Item": pl.col("item"),
    "Yearly cost": pl.col("yearly_cost"),
    "Stock value": _STOCK * _WORTH,
    "Stock": _STOCK,
    "Safety stock": _SAFETY,
    "Demand a day": _DEMAND,
    "Days of cover": _COVER,
    "Fill rate": _FILL,
    "Short fill rate": pl.col("short_fill_rate"),
    "Above bound": _GAP,
}


class Flag(NamedTuple):
    """One kind of exception: the items that it `marks`, ranked by `weight`, with one `column`."""

    advice: str
    marks: pl.Expr
    column: str
    weight: pl.Expr


_FLAGS = {
    "low fill rate": Flag(
        f"In simulation, under {_LOW_FILL_RATE:.0%} of units ship when due, or the item is "
        f"{100 * _FILL_SLACK:g} points below its own target, by more than chance explains. A "
        "higher backorder_ratio, lost_sale_cost, fill_rate or limit on stock buys more service.",
        # Less two standard errors, or a short simulation would flag every third lumpy item.
        _FILL.lt(
            _LEAST_FILL - 2 * (_LEAST_FILL.abs() * (1 - _LEAST_FILL) / pl.col("lumps")).sqrt()
        ),
        "Fill rate",
        (1 - _FILL) * _DEMAND * _WORTH,
    ),
    "slow stock": Flag(
        f"The stock on hand would last over {_LONG_COVER_DAYS} days. Look for a long cycle, a "
        "large pack or a very high vmr.",
        _COVER > _LONG_COVER_DAYS,
        "Days of cover",
        _STOCK * _WORTH,
    ),
    "runs short": Flag(
        "Safety stock is below zero by over half a day's demand: running out just before each "
        "delivery is cheaper than holding more all cycle. A shorter cycle, a higher "
        "backorder_ratio or lost_sale_cost, or a looser limit on stock prevents it.",
        _SAFETY.lt(-(_DEMAND / 2).clip(1)),
        "Safety stock",
        -_SAFETY * _WORTH,
    ),
    "far from bound": Flag(
        f"The cost is over {_WIDE_GAP:.0%} above the lower bound, by more than two standard "
        "errors. Stock stranded in a region, packs and a fading forecast are the usual causes.",
        _GAP - 2 * pl.col("gap_error") > _WIDE_GAP,
        "Above bound",
        pl.col("yearly_cost") * _GAP / (1 + _GAP).clip(1),
    ),
    "no demand": Flag(
        "The forecast is zero throughout, so nothing is bought. Check that it was meant to be.",
        _DEMAND == 0,
        "Stock",
        _WORTH,
    ),
}


def _largest(items: pl.DataFrame, weight: pl.Expr | str, count: int) -> pl.DataFrame:
    return items.top_k(count, by=[weight, "item"]).sort(weight, "item", descending=True)


def most_important(items: pl.DataFrame) -> pl.DataFrame:
    """Of the rows of `planned_measures`, the worst of each kind, and then the costliest."""
    worst = [_largest(items.filter(f.marks), f.weight, _WORST) for f in _FLAGS.values()]
    rows = pl.concat([*worst, _largest(items, "yearly_cost", MOST_ROWS)])
    return rows.unique("item", keep="first", maintain_order=True)


def exceptions_section(items: pl.DataFrame) -> Section:
    """The worst items of each kind."""
    tables = [
        table_of(
            _largest(marked, flag.weight, _WORST).select(**_COLUMNS)["Item", flag.column],
            f"{name.capitalize()}: {counted(len(marked), 'item')}",
            flag.advice,
        )
        for name, flag in _FLAGS.items()
        if len(marked := items.filter(flag.marks))
    ]
    text = "Those with the most at stake. Search the item table for a kind's name to see more."
    text = text if tables else "No item stands out."
    if not items["lumps"].count():
        text += " Low fill rates were not looked for: the report of pws simulate has them."
    return Section("Exceptions", text, tables=tables)


def items_section(items: pl.DataFrame, *, priced: bool) -> Section:
    """The item table."""
    flags = (pl.when(flag.marks).then(pl.lit(name)) for name, flag in _FLAGS.items())
    exception = pl.concat_str(flags, separator=", ", ignore_nulls=True)
    rows = most_important(items).select(**_COLUMNS, Exception=exception)
    text = "Choose an item for its forecast, levels, regional targets and cost curve."
    if items["fill_rate"].count():
        text += " One item's percentages are simulated, so chance moves them a good deal."
    if items["gap"].count():
        text += " It can even put a cost below the bound."
    kept = "items: those with the highest yearly cost, and the worst exceptions"
    table = table_of(
        rows if priced else rows.drop("Stock value"), total=len(items), kept=kept, sort=1
    )
    return Section("Items", text, tables=[table])


def overruled_levels(items: pl.DataFrame) -> tuple[list[Answer], list[Section]]:
    """What a planner's `min_level` and `max_level` cost; nothing if no item has either."""
    if not items["overrule_cost"].count():
        return [], []
    cycles = (pl.col("raised") + pl.col("lowered")).cast(pl.Int64)
    limits = {"min_level": pl.col("raised") > 0, "max_level": pl.col("lowered") > 0}
    set_by = (pl.when(is_set).then(pl.lit(name)) for name, is_set in limits.items())
    columns: dict[str, pl.Expr | str] = {"Item": "item", "Yearly cost": "overrule_cost"}
    columns |= {"Your level": "used_level", "Without it": "own_level"}
    columns["Set by"] = pl.concat_str(set_by, separator=" and ", ignore_nulls=True)
    rows = items.filter(cycles > 0).sort("overrule_cost", descending=True)
    rows = rows.select(**columns, Cycles=cycles)
    cost, count = amount(float(rows["Yearly cost"].sum())), counted(len(rows), "item")
    text = (
        f"min_level and max_level change the level of {count}, at an expected cost of {cost} a "
        "year in holding and late units. The levels shown are averages over the cycles changed."
    )
    if (rows["Yearly cost"] < 0).any():
        text += (
            " A cost below zero counts each cycle alone, where pws's level also allows for "
            "later cycles, stranded stock or a limit on stock."
        )
    tables = [table_of(rows, kept="items: the costliest")] if len(rows) else []
    text = text if tables else "No min_level or max_level changes a level, so they cost nothing."
    answer = Answer("Cost of overruling", cost, f"a year, for min_level or max_level on {count}")
    return [answer], [Section("Overruled levels", text, tables=tables)]
