"""The suppliers, prices and closures tables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from pws.ingest.catalogue.codes import match_codes
from pws.ingest.catalogue.items import EXCHANGE_RATE, fill_blanks
from pws.ingest.catalogue.units import read_in_stock_units
from pws.io.parsing.headers import is_slip, key
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Mask, Table
from pws.io.reader import read_table
from pws.model import Demand, Items, Network, Scenario
from pws.model.columns.suppliers import CLOSURES, PRICES, SUPPLIERS
from pws.model.rules import MAX_SPAN_DAYS
from pws.model.stored import Stored
from pws.model.supply.terms import Closures, Prices, Suppliers
from pws.model.supply.weekdays import CURE, week_mask
from pws.model.wording import counted, listed, quoted

SCHEMAS = {schema.name: schema for schema in (SUPPLIERS, PRICES, CLOSURES)}
_MOST_COMPARED = 100_000


@dataclass(frozen=True, eq=False)
class SupplyTables(Stored):
    """The checked tables, by names, from which any of the items take their rows."""

    suppliers: Suppliers | None = None
    prices: pl.DataFrame | None = None
    closures: Closures | None = None

    def scenario(self, network: Network, items: Items, demand: Demand) -> Scenario:
        """The scenario with the rows that bear on these items."""
        prices = None
        if self.prices is not None:
            names = pl.DataFrame({"item": items.names}, {"item": pl.String})
            rows = self.prices.join(names.with_row_index("position"), on="item")
            prices = Prices(*map(pl.Series.to_numpy, rows["position", "min_quantity", "unit_cost"]))
        named = set() if items.supplier is None else set(items.supplier.ravel().tolist())
        suppliers = self.suppliers and self.suppliers._of(named)
        shut = self.closures and self.closures._of({*named, *network.primaries})
        return Scenario(network, items, demand, suppliers=suppliers, prices=prices, closures=shut)

    def with_breaks(self, breaks: pl.DataFrame) -> "SupplyTables":
        """With these price breaks for the items that have none."""
        if self.prices is not None:
            others = breaks.join(self.prices, "item", "anti")
            breaks = pl.concat([self.prices, others], how="diagonal_relaxed")
        return replace(self, prices=breaks) if len(breaks) else self

    def with_terms(self, items: pl.DataFrame) -> pl.DataFrame:
        """As `with_supplier_terms`."""
        return with_supplier_terms(items, self.suppliers)

    def tied(self, items: Table) -> pl.DataFrame:
        """The `row`, `item` and `supplier` of each item that is not planned or bought alone."""
        if self.suppliers is None or "supplier" not in items:
            return pl.DataFrame(schema={"row": pl.Int64, "item": pl.String, "supplier": pl.String})
        names = self.suppliers.supplier
        supplier = as_listed(items.frame["supplier"], names)
        rows = items.frame.select(pl.col("item").cast(pl.String), supplier).with_row_index("row")
        return rows.filter(supplier.is_in(names[self.suppliers._ties].tolist()))

    def last_tied(self, items: Table) -> NDArray[np.int64]:
        """For each row of the items, the last row that must be planned with it."""
        tied = self.tied(items).select("row", last=pl.col("row").max().over("supplier"))
        last = np.arange(len(items))
        last[tied["row"].to_numpy()] = tied["last"].to_numpy()
        return last


def read_supply(
    given: Mapping[str, Any], items: Table, primaries: Sequence[str], how: Reading, faults: Faults
) -> SupplyTables:
    """Reads those of the tables that are `given`. The items take their suppliers' terms."""
    tables = read_supply_tables(given, how, faults)
    supply = check_supply(tables, items, primaries, faults, strict=True)
    items.frame = supply.with_terms(items.frame)
    return supply


def read_supply_tables(
    sources: Mapping[str, Any], reading: Reading, faults: Faults
) -> dict[str, Table]:
    """Records the faults that the tables show on their own."""
    tables = {}
    checks = {"suppliers": _check_suppliers, "prices": _check_breaks, "closures": _check_closures}
    for name, schema in SCHEMAS.items():
        if sources.get(name) is not None:
            with faults.catching():
                read = read_in_stock_units if name == "prices" else read_table
                tables[name] = read(sources[name], schema, reading, faults)
                tables[name].warn_of_unused_numbers()
                checks[name](tables[name])
    return tables


def usual_spellings(*groups: Iterable[str | None]) -> dict[str, str]:
    """For each name, the first that differs from it only in case or punctuation, group by group."""
    names = [name for group in groups for name in sorted(set(filter(None, group)))]
    first = {key(name) or name: name for name in reversed(names)}
    return {name: first[key(name) or name] for name in names}


def as_listed(names: pl.Series, known: Iterable[str]) -> pl.Series:
    """With each name that is a known one but for case or punctuation spelt as that is."""
    known, names = set(map(str, known)), names.cast(pl.String)
    usual = usual_spellings(known, names.unique())
    return names.replace({n: usual[n] for n in usual.keys() - known if usual[n] in known})


def with_supplier_terms(items: pl.DataFrame, suppliers: Suppliers | None) -> pl.DataFrame:
    """Gives the items their suppliers' spelling and rate, and a lead time where they have none.

    An item that is priced in another currency than its supplier's is held.
    """
    if "supplier" not in items:
        return items
    told = Suppliers([]) if suppliers is None else suppliers
    items = items.with_columns(as_listed(items["supplier"], told.supplier))
    texts = (pl.Series(n, getattr(told, n).tolist(), pl.String) for n in ("supplier", "currency"))
    numbers = {"lead_days": told.lead_days, EXCHANGE_RATE: told.exchange_rate}
    rows = pl.DataFrame(numbers, nan_to_null=True).with_columns(texts)
    own = items.select("supplier").join(rows, "supplier", "left", maintain_order="left")
    items = fill_blanks(items, own.select(*numbers))
    if "exchange_rate" in items:
        stated = pl.col("exchange_rate").max().over("supplier").alias(EXCHANGE_RATE)
        items = fill_blanks(items, items.select(stated))
    if "currency" not in items:
        return items
    priced, agreed = pl.col("currency").str.to_uppercase(), own["currency"].str.to_uppercase()
    mixed = (priced.drop_nulls().n_unique() > 1).over("supplier") & priced.is_not_null()
    text = (
        "It is priced in {}, and not all that '{}' sells is. Give all of a supplier's prices in "
        "the currency of the suppliers table."
    )
    differs = pl.coalesce(priced != agreed.replace("", None), mixed)
    reason = pl.when(differs).then(pl.format(text, "currency", "supplier"))
    return fill_blanks(items, items.select(hold_reason=reason))


def check_supply(
    tables: Mapping[str, Table],
    items: Table,
    primaries: Sequence[str],
    faults: Faults,
    *,
    strict: bool,
) -> SupplyTables:
    """Records the rows that name no known supplier or item.

    Unless `strict`, the items may be only some of those that the tables speak of: a row for
    another is left out with a warning, and refused only if it looks misspelt.
    """
    own = {name: replace(table, faults=faults) for name, table in tables.items()}
    suppliers, prices, closures = map(own.get, SCHEMAS)
    given = set() if suppliers is None else set(suppliers.frame["supplier"].drop_nulls())
    cells = items.frame.get_column("supplier", default=pl.Series("supplier").clear(len(items)))
    items = replace(items, frame=items.frame.with_columns(as_listed(cells, given)), faults=faults)
    named = set(items.frame["supplier"].drop_nulls().unique())
    for name, other in usual_spellings(named - given).items():
        if other != name:
            problem = f"the suppliers {quoted(other)} and {quoted(name)} get separate orders."
            cure = "If they are one, spell them alike."
            items.warn("twin_suppliers", f"{problem} {cure}", column="supplier")
    if suppliers is not None:
        _check_names(suppliers, "supplier", named, "is the supplier of no item", strict=strict)
        # A supplier needs no row, but one that is misspelt would lose its terms.
        unknown = f"is not in {suppliers.label}"
        plain = _refuse_slips(items, "supplier", named - given, given & named, unknown)
        if given and plain and not faults.issues:
            row = items.frame.filter(supplier=plain[0])[ROW][0]
            problem = (
                f"{suppliers.label} has no row for {listed(plain, len(plain))}, so no minimum and "
                "no days off apply. Add a row, even of blanks."
            )
            items.warn("unlisted_supplier", problem, row=row, column="supplier")
    if closures is not None:
        known, unknown = {*named, *primaries}, "is neither a primary nor the supplier of an item"
        closures.frame = closures.frame.with_columns(as_listed(closures.frame["who"], known))
        _check_names(closures, "who", known, unknown, strict=strict)
    if prices is not None:
        # The breaks follow their item, however either table spells its code.
        codes = prices.frame["item"]
        names = match_codes(codes, items.frame["item"].cast(pl.String).drop_nulls().unique())
        problem = "{value} is not in the items table. Correct it, or remove the row."
        others = names.is_null() & codes.is_not_null()
        _refuse_or_skip(prices, others, "item", problem, strict=strict or faults.by_item)
        prices.frame = prices.frame.with_columns(item=names.fill_null(codes))
    if faults.issues:
        return SupplyTables()
    return SupplyTables(
        build_suppliers(_with_currencies(suppliers, items)),
        prices.frame.drop(ROW) if prices else None,
        Closures(*(closures.values(c) for c in CLOSURES.columns)) if closures else None,
    )


def build_suppliers(table: Table | None) -> Suppliers | None:
    """The model's suppliers, from a table without faults."""
    if not table:
        return None
    return Suppliers(**{c.name: table.values(c) for c in SUPPLIERS.columns if c.name in table})


def _with_currencies(suppliers: Table | None, items: Table) -> Table | None:
    """A supplier that states no currency has that of its items. Warns where rates are lacking."""
    if "currency" in items or "exchange_rate" in items:
        terms = pl.col("^currency$").str.to_uppercase(), pl.col("^exchange_rate$")
        priced = items.frame.select("supplier", *terms).drop_nulls("supplier").unique()
        priced = priced.filter(pl.any_horizontal(False, pl.exclude("supplier").is_not_null()))
        frames = [*([] if suppliers is None else [suppliers.frame]), priced.sort(priced.columns)]
        rows = pl.concat(frames, how="diagonal").group_by("supplier", maintain_order=True)
        suppliers = replace(suppliers or items, frame=rows.agg(pl.all().drop_nulls().first()))
    if suppliers is not None and "currency" in suppliers:
        unrated = suppliers.frame.filter(~suppliers.given("exchange_rate"))["currency"]
        if len(names := unrated.drop_nulls().str.to_uppercase().unique().sort()) > 1:
            problem = (
                f"{listed(names, len(names))} count alike in the budget and the totals. Give each "
                "supplier that does not use the shop's currency an exchange_rate."
            )
            suppliers.warn("no_exchange_rate", problem, column="currency")
    return suppliers


def refuse_unclear_weekdays(table: Table, column: str) -> None:
    """For a column of days of the week, which may be absent."""
    if column in table:
        unclear = [text for text in table.frame[column].unique() if text and not week_mask(text)]
        table.refuse(pl.col(column).is_in(unclear), column, f"{{value}} is not clear. {CURE}")


def _check_suppliers(table: Table) -> None:
    table.refuse_repeats("supplier")
    refuse_unclear_weekdays(table, "work_days")


def _check_closures(table: Table) -> None:
    days = (pl.col("end") - pl.col("start")).dt.total_days() + 1
    text = "the closure ends on {end}, before it starts on {start}. Give its first day as start."
    table.refuse(days < 1, "end", text.format_map)
    problem = (
        f"{{value}} makes the closure longer than the limit of {MAX_SPAN_DAYS} days. Correct it, "
        "or stop buying the items with a max_level of 0."
    )
    table.refuse(days > MAX_SPAN_DAYS, "end", problem)


def _check_breaks(table: Table) -> None:
    steps = table.frame.drop_nulls().sort("item", "min_quantity", ROW)
    steps = steps.with_columns(pl.all().shift().name.prefix("last_"))
    table = replace(table, frame=steps.filter(pl.col("item") == pl.col("last_item")))

    def refuse(rows: pl.Expr, column: str, text: str) -> None:
        def word(row: dict[str, Any]) -> str:
            cells = {name: quoted(cell) for name, cell in row.items()}
            return text.format(**cells, other=table.name_row(row[f"last_{ROW}"]))

        table.refuse(rows, column, word, "overlapping_breaks")

    same = pl.col("min_quantity") == pl.col("last_min_quantity")
    text = (
        "the break of {item} at {min_quantity} units overlaps the one in {other}. Keep one price."
    )
    refuse(same, "min_quantity", text)
    text = (
        "{item} costs {unit_cost} from {min_quantity} units, more than the {last_unit_cost} from "
        "{last_min_quantity} in {other}, so the breaks overlap. Give the price of one unit, no "
        "higher for a larger quantity."
    )
    refuse(~same & (pl.col("unit_cost") > pl.col("last_unit_cost")), "unit_cost", text)


def _check_names(table: Table, column: str, known: set[str], unknown: str, *, strict: bool) -> None:
    given = set(table.frame[column].drop_nulls())
    rest = _refuse_slips(table, column, given - known, known if strict else known - given, unknown)
    problem = f"{{value}} {unknown}. Name it in the items' column supplier, or remove the row."
    _refuse_or_skip(table, pl.col(column).is_in(rest), column, problem, strict=strict)


def _refuse_slips(
    table: Table, column: str, names: set[str], known: set[str], unknown: str
) -> list[str]:
    """Refuses the rows of those names that misspell a known one, and gives the other names."""

    def labels(name: str) -> list[str]:
        """What tells 'Supplier 1' from 'Supplier 2', and 'Mill A' from 'Mill B'."""
        return re.findall(r"\d+|(?<![^\W_])\w(?![^\W_])", name.casefold())

    pairs = product(names, sorted(known)) if len(names) * len(known) <= _MOST_COMPARED else ()
    meant = {name: k for name, k in pairs if labels(name) == labels(k) and is_slip(name, k)}

    def problem(row: dict[str, Any]) -> str:
        return f"{quoted(row[column])} {unknown}. Did you mean {quoted(meant[row[column]])}?"

    table.refuse(pl.col(column).is_in(list(meant)), column, problem, "unknown_name")
    return sorted(names - meant.keys())


def _refuse_or_skip(table: Table, rows: Mask, column: str, problem: str, *, strict: bool) -> None:
    if strict:
        table.refuse(rows, column, problem, "unknown_name")
    elif len(marked := table.frame.filter(rows)):
        text = problem.replace("{value}", quoted(marked[column][0]))
        text = f"{text} Left out {counted(len(marked), 'row')}."
        table.warn("unknown_name", text, row=marked[ROW][0], column=column)
