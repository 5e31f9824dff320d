"""The suppliers, prices and closures tables."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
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
            prices = Prices(
                *(rows[c].to_numpy() for c in ("position", "min_quantity", "unit_cost"))
            )
        named = set() if items.supplier is None else set(items.supplier.ravel().tolist())
        return Scenario(
            network,
            items,
            demand,
            suppliers=self.suppliers and self.suppliers._of(named),
            prices=prices,
            closures=self.closures and self.closures._of({*named, *network.primaries}),
        )

    def with_terms(self, items: pl.DataFrame) -> pl.DataFrame:
        """As `with_supplier_terms`."""
        return with_supplier_terms(items, self.suppliers)

    def tied(self, items: Table) -> pl.DataFrame:
        """The `row`, `item` and `supplier` of each item that is not planned or bought alone."""
        if self.suppliers is None or "supplier" not in items:
            return pl.DataFrame(schema={"row": pl.Int64, "item": pl.String, "supplier": pl.String})
        names = self.suppliers.supplier[self.suppliers._ties].tolist()
        rows = items.frame.select(pl.col("item", "supplier").cast(pl.String)).with_row_index("row")
        return rows.filter(pl.col("supplier").is_in(pl.Series(names, dtype=pl.String).implode()))

    def last_tied(self, items: Table) -> NDArray[np.int64]:
        """For each row of the items, the last row that must be planned with it."""
        tied = self.tied(items).select("row", last=pl.col("row").max().over("supplier"))
        last = np.arange(len(items))
        last[tied["row"].to_numpy()] = tied["last"].to_numpy()
        return last


def read_supply(
    sources: Mapping[str, Any],
    items: Table,
    primaries: Sequence[str],
    reading: Reading,
    faults: Faults,
    *,
    strict: bool = True,
) -> SupplyTables:
    """Reads those of the tables that are among `sources`, and checks them against the items.

    The items take their suppliers' lead times and exchange rates.
    """
    tables = read_supply_tables(sources, reading, faults)
    supply = check_supply(tables, items, primaries, faults, strict=strict)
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


def with_supplier_terms(items: pl.DataFrame, suppliers: Suppliers | None) -> pl.DataFrame:
    """Gives the items their suppliers' exchange rates, and lead times where they have none.

    An item that is priced in another currency than its supplier's is held.
    """
    if "supplier" not in items:
        return items
    told = Suppliers([]) if suppliers is None else suppliers
    rows = pl.DataFrame(
        {"lead_days": told.lead_days, EXCHANGE_RATE: told.exchange_rate}, nan_to_null=True
    ).with_columns(
        supplier=pl.Series(told.supplier.tolist(), dtype=pl.String),
        currency=pl.Series(told.currency.tolist(), dtype=pl.String).replace("", None),
    )
    own = items.select(pl.col("supplier").cast(pl.String))
    own = own.join(rows, "supplier", "left", maintain_order="left")
    items = fill_blanks(items, own.select("lead_days", EXCHANGE_RATE))
    if "currency" not in items:
        return items
    priced = pl.col("currency").str.to_uppercase()
    mixed = (priced.drop_nulls().n_unique() > 1).over("supplier") & priced.is_not_null()
    differs = pl.coalesce(priced != own["currency"].str.to_uppercase(), mixed)
    reason = pl.format(
        "It is priced in {}, and not all that '{}' sells is. Give all of a supplier's prices in "
        "the currency of the suppliers table.",
        "currency",
        "supplier",
    )
    return fill_blanks(items, items.select(hold_reason=pl.when(differs).then(reason)))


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
    tables = {name: replace(table, faults=faults) for name, table in tables.items()}
    named = set(items.frame["supplier"].drop_nulls().unique()) if "supplier" in items else set()
    if "suppliers" not in tables:
        _warn_of_twins(items, named)
    if (suppliers := tables.get("suppliers")) is not None:
        unknown = "is the supplier of no item"
        _check_names(suppliers, "supplier", named, unknown, strict=strict)
        _check_listed(items, suppliers, named, faults)
    if (closures := tables.get("closures")) is not None:
        unknown = "is neither a primary nor the supplier of an item"
        _check_names(closures, "who", {*named, *primaries}, unknown, strict=strict)
    if (prices := tables.get("prices")) is not None:
        # The breaks follow their item, however either table spells its code.
        codes = prices.frame["item"]
        names = match_codes(codes, items.frame["item"].cast(pl.String).drop_nulls().unique())
        problem = "{value} is not in the items table. Correct it, or remove the row."
        others = names.is_null() & codes.is_not_null()
        _refuse_or_skip(prices, others, "item", problem, strict=strict or faults.by_item)
        prices.frame = prices.frame.with_columns(item=names.fill_null(codes))
    if faults.issues:
        return SupplyTables()
    suppliers = _with_currencies(suppliers, items)
    return SupplyTables(
        build_suppliers(suppliers) if suppliers else None,
        prices.frame.drop(ROW) if prices else None,
        Closures(*(closures.values(c) for c in CLOSURES.columns)) if closures else None,
    )


def build_suppliers(table: Table) -> Suppliers:
    """The model's suppliers, from a table without faults."""
    return Suppliers(**{c.name: table.values(c) for c in SUPPLIERS.columns if c.name in table})


def _with_currencies(suppliers: Table | None, items: Table) -> Table | None:
    """A supplier that states no currency has that of its items. Warns where rates are lacking."""
    if "currency" in items and "supplier" in items:
        priced = items.frame.select("supplier", pl.col("currency").str.to_uppercase()).drop_nulls()
        found = priced.sort("supplier", "currency").unique(
            "supplier", keep="first", maintain_order=True
        )
        if suppliers is None:
            suppliers = replace(items, frame=found)
        else:
            rows = pl.concat([suppliers.frame, found], how="diagonal").group_by(
                "supplier", maintain_order=True
            )
            suppliers = replace(suppliers, frame=rows.agg(pl.all().drop_nulls().first()))
    if suppliers is not None and "currency" in suppliers:
        unrated = suppliers.frame.filter(~suppliers.given("exchange_rate"))["currency"]
        names = unrated.drop_nulls().str.to_uppercase().unique().sort()
        if len(names) > 1:
            problem = (
                f"{listed(names, len(names))} count alike in the budget and the totals. Give each "
                "supplier that does not use the shop's currency an exchange_rate."
            )
            suppliers.warn("no_exchange_rate", problem, column="currency")
    return suppliers


def refuse_unclear_weekdays(table: Table, column: str) -> None:
    """For a column of days of the week, which may be absent."""
    if column in table:
        unclear = [
            text for text in table.frame[column].drop_nulls().unique() if not week_mask(text)
        ]
        table.refuse(pl.col(column).is_in(unclear), column, f"{{value}} is not clear. {CURE}")


def _check_suppliers(table: Table) -> None:
    table.refuse_repeats("supplier")
    refuse_unclear_weekdays(table, "work_days")


def _check_closures(table: Table) -> None:
    days = (pl.col("end") - pl.col("start")).dt.total_days() + 1
    table.refuse(
        days < 1,
        "end",
        lambda row: (
            f"the closure ends on {row['end']}, before it starts on {row['start']}. Give its "
            "first day as start and its last as end."
        ),
    )
    table.refuse(
        days > MAX_SPAN_DAYS,
        "end",
        f"{{value}} makes the closure longer than the limit of {MAX_SPAN_DAYS} days. Correct it, "
        "or stop buying the items with a max_level of 0.",
    )


def _check_breaks(table: Table) -> None:
    steps = table.frame.drop_nulls().sort("item", "min_quantity", ROW)
    steps = steps.with_columns(pl.all().shift().name.prefix("last_"))
    steps = steps.filter(pl.col("item") == pl.col("last_item"))
    same = pl.col("min_quantity") == pl.col("last_min_quantity")
    replace(table, frame=steps).refuse(
        same,
        "min_quantity",
        lambda row: (
            f"the break of {quoted(row['item'])} at {row['min_quantity']:,.0f} units overlaps the "
            f"one in {table.name_row(row[f'last_{ROW}'])}. Keep one price for each min_quantity."
        ),
        "overlapping_breaks",
    )
    replace(table, frame=steps).refuse(
        ~same & (pl.col("unit_cost") > pl.col("last_unit_cost")),
        "unit_cost",
        lambda row: (
            f"{quoted(row['item'])} costs {quoted(row['unit_cost'])} from "
            f"{row['min_quantity']:,.0f} units, more than the {quoted(row['last_unit_cost'])} from "
            f"{row['last_min_quantity']:,.0f} in {table.name_row(row[f'last_{ROW}'])}, so the "
            "breaks overlap. Give the price of one unit, no higher for a larger quantity."
        ),
        "overlapping_breaks",
    )


def _check_names(
    table: Table, column: str, known: Collection[str], unknown: str, *, strict: bool
) -> None:
    given = set(table.frame[column].drop_nulls())
    others = given.difference(known)
    if not others:
        return
    meant = _slips(others, known if strict else set(known) - given)
    table.refuse(
        pl.col(column).is_in(list(meant)),
        column,
        lambda row: f"{quoted(row[column])} {unknown}. Did you mean {quoted(meant[row[column]])}?",
        "unknown_name",
    )
    problem = f"{{value}} {unknown}. Name it in the items' column supplier, or remove the row."
    rest = pl.col(column).is_in(list(others - meant.keys()))
    _refuse_or_skip(table, rest, column, problem, strict=strict)


def usual_spellings(*groups: Iterable[str | None]) -> dict[str, str]:
    """For each name, the first that differs from it only in case or punctuation, group by group."""
    names = [name for group in groups for name in sorted(set(filter(None, group)))]
    first = {key(name) or name: name for name in reversed(names)}
    return {name: first[key(name) or name] for name in names}


def _warn_of_twins(items: Table, named: Collection[str]) -> None:
    for name, other in usual_spellings(named).items():
        if other != name:
            problem = (
                f"the suppliers {quoted(other)} and {quoted(name)} get separate orders. If they "
                "are one, spell them alike."
            )
            items.warn("twin_suppliers", problem, column="supplier")


def _check_listed(items: Table, suppliers: Table, named: set[str], faults: Faults) -> None:
    """A supplier needs no row, but one that is spelt in two ways would lose its terms."""
    given = set(suppliers.frame["supplier"].drop_nulls())
    if not given or not (others := named - given):
        return
    meant = _slips(others, given & named)
    replace(items, faults=faults).refuse(
        pl.col("supplier").is_in(list(meant)),
        "supplier",
        lambda row: (
            f"{quoted(row['supplier'])} is not in {suppliers.label}. Did you mean "
            f"{quoted(meant[row['supplier']])}? If not, give it a row there."
        ),
        "unknown_name",
    )
    if (plain := sorted(others - meant.keys())) and not faults.issues:
        row = items.frame.filter(pl.col("supplier") == plain[0])[ROW][0]
        problem = (
            f"{suppliers.label} has no row for {listed(plain, len(plain))}, so no minimum and no "
            "days off apply. Add a row, even of blanks."
        )
        items.warn("unlisted_supplier", problem, row=row, column="supplier")


def _slips(names: Collection[str], known: Collection[str]) -> dict[str, str]:
    """The known name that each of some names misspells. Another number makes another name."""
    exact = {key(name): name for name in sorted(known)}
    found = {name: exact[key(name)] for name in names if key(name) and key(name) in exact}
    if len(names) * len(known) <= _MOST_COMPARED:
        for name in set(names) - found.keys():
            alike = (k for k in exact.values() if _labels(k) == _labels(name) and is_slip(name, k))
            if guess := next(alike, None):
                found[name] = guess
    return found


def _labels(name: str) -> list[str]:
    """What tells 'Supplier 1' from 'Supplier 2', and 'Mill A' from 'Mill B'."""
    return re.findall(r"\d+|(?<![^\W_])\w(?![^\W_])", name.casefold())


def _refuse_or_skip(table: Table, rows: Mask, column: str, problem: str, *, strict: bool) -> None:
    if strict:
        table.refuse(rows, column, problem, "unknown_name")
    elif len(marked := table.frame.filter(rows)):
        text = problem.replace("{value}", quoted(marked[column][0]))
        text = f"{text} Left out {counted(len(marked), 'row')}."
        table.warn("unknown_name", text, row=marked[ROW][0], column=column)
