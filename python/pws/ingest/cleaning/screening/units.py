"""Brings all the lines of an item to one unit of measure."""

import numpy as np
import polars as pl

from pws.ingest.cleaning.sales import Mask
from pws.ingest.cleaning.screening.sieve import Sieve, are_many
from pws.ingest.orders.blocks import looked_up
from pws.io.parsing.products import Measure, measure
from pws.io.parsing.whole import too_many
from pws.model import InputError
from pws.model.checks import Floats
from pws.model.errors import warn
from pws.model.issues import Issue
from pws.model.wording import counted, listed, quoted

CONVERTED = "converted to the item's unit of measure"
MIXED = "lines in a unit of measure that cannot be converted"

_SINGLE = Measure("count", 1)
_FEW_LINES = 0.05
_CURE = 'Add a column unit_factor, or name the unit with its size, as in "Box of 12".'

Use = tuple[str | None, str | None, int]
"""A unit that an item is sold in, its stock unit, and the number of lines."""


def convert_units(sieve: Sieve) -> None:
    """A line's own factor comes first, and otherwise the names of the item's units decide."""
    ledger = sieve.ledger
    if "unit" not in ledger and "unit_factor" not in ledger:
        return
    factor = ledger.numbers("unit_factor")
    unstated = np.isnan(factor) & sieve.kept
    if "unit" in ledger and unstated.any():
        named = _by_name(sieve, unstated)
        np.copyto(named, factor, where=~unstated)
        factor = named
    changed = ((factor < 1) | (factor > 1)) & sieve.kept
    sieve.change(changed, sieve.units[changed] * factor[changed], CONVERTED)
    for name in {"unit_cost", "selling_price"}.intersection(ledger.cells):
        ledger.cells[name][changed] /= factor[changed]


def _by_name(sieve: Sieve, unstated: Mask) -> Floats:
    kinds = sieve.ledger.kinds("item", "unit", "stock_unit")
    # A unit whose factor is 1 is the stock unit.
    base = pl.Series(kinds.totals(sieve.ledger.numbers("unit_factor") == 1) > 0)
    stock_unit = pl.col("stock_unit").fill_null(pl.when(base).then("unit"))
    lines = kinds.counted(unstated).select(
        pl.col("item").str.to_lowercase(), "unit", len="lines", stock=stock_unit
    )
    lines = lines.with_columns(pl.col("stock").max().over("item"))
    counts = lines.filter(pl.col("len") > 0).group_by("item", "unit", "stock").sum()
    measures = {unit: measure(unit) for unit in {*counts["unit"], *counts["stock"]} if unit}
    uses: dict[str, list[Use]] = {}
    for item, unit, stock, count in counts.sort("len", "unit", descending=True).iter_rows():
        uses.setdefault(item, []).append((unit, stock, count))
    rows, packs = [], set()
    for item, used in uses.items():
        target = _target(used, measures)
        for unit, _, _ in used:
            own = measures[unit] if unit else target
            rows.append((item, unit, own.size / target.size if own.kind == target.kind else None))
        if target.kind == "count" and target.size > 2 and not used[0][1]:
            packs.add(used[0][0])
    if packs:
        sieve.notes.append(
            f"An item that is sold only in {listed(sorted(map(str, packs)), len(packs))} is "
            "planned in that unit. If its stock is counted singly, add a column stock_unit."
        )
    schema = {"item": pl.String, "unit": pl.String, "factor": pl.Float64}
    factors = pl.DataFrame(rows, schema, orient="row")
    joined = lines.join(factors, ["item", "unit"], "left", nulls_equal=True, maintain_order="left")
    factor = looked_up(joined["factor"].to_numpy(), kinds.of)
    _drop_mixed(sieve, np.isnan(factor) & unstated, uses)
    return factor


def _target(used: list[Use], measures: dict[str, Measure]) -> Measure:
    """The stock unit; else the only unit; else single units, or the commonest of another kind."""
    if stock := used[0][1]:
        return measures[stock]
    named = [measures[unit] for unit, _, _ in used if unit]
    if not named:
        return _SINGLE
    sizes = {found.size for found in named if found.kind == named[0].kind}
    beside_blanks = len(named) < len(used) and named[0].size > 2
    return _SINGLE if named[0].kind == "count" and (len(sizes) > 1 or beside_blanks) else named[0]


def _drop_mixed(sieve: Sieve, mixed: Mask, uses: dict[str, list[Use]]) -> None:
    """An item loses a few such lines. With more, its sales are not known."""
    ledger, item = sieve.ledger, pl.col("item").str.to_lowercase()
    lines = pl.DataFrame([ledger.at(name, mixed) for name in ("item", "unit")]).with_columns(
        key=item, line=np.flatnonzero(mixed), units=np.abs(sieve.units[mixed])
    )
    groups = lines.group_by("key", maintain_order=True)
    found = groups.agg(pl.col("line", "item", "unit").first(), pl.len(), pl.col("units").sum())
    lost, messages = [], []
    for key, line, code, unit, count, units in found.iter_rows():
        usual = uses[key][0][1] or next(name for name, _, _ in uses[key] if name)
        both = f"counted in both {quoted(usual)} and {quoted(unit)}"
        whole = count > _FEW_LINES * sum(lines for _, _, lines in uses[key])
        outcome = "It is not planned" if whole else f"It loses {counted(count, 'line')}"
        problem = f"{ledger.place(line, 'unit')}: {quoted(code)} is {both}"
        note = f"{problem}, which pws cannot convert. {outcome}. {_CURE}"
        messages.append(note)
        sieve.oddities.append(
            Issue("not_planned" if whole else "odd_line", note, "exception", item=code, units=units)
        )
        if whole:
            lost.append(key)
            sieve.set_aside[code] = "sold in units that cannot be converted"
    if too_many("items in mixed units", are_many, len(lost), len(uses)):
        raise InputError(*messages)
    if not messages:
        return
    sieve.drop(mixed | ledger.kinds("item").marks(item.is_in(lost)), MIXED)
    warn(
        messages[0] + f" Likewise {counted(len(messages) - 1, 'more item')}." * (len(messages) > 1)
    )
