"""Each line's region: from its destination, or else by its item's shares."""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from pws.ingest.cleaning.directory import OTHERS, Destination, Matches, match_destinations
from pws.ingest.cleaning.lines import BLOCK_LINES, Lines
from pws.ingest.cleaning.places import is_listed, parted
from pws.ingest.cleaning.sales import ratio
from pws.ingest.network import ONE_WAREHOUSE, NetworkTable
from pws.ingest.orders.lines import QUANTITY, OrderLines, first_of, merge_tallies
from pws.ingest.references import Served
from pws.ingest.row_filter import are_many
from pws.model.checks import Floats
from pws.model.issues import IssueLog, Message, Option, sentences
from pws.model.wording import counted, listed, quoted

NOWHERE = -1

_MOST_UNPLACED = 0.1
_LEAST_ORDERS_TO_QUOTE = 3
_SHOWN = 12
_GOLDEN = (5**0.5 - 1) / 2
_PLACE = ("region", "country")


@dataclass(frozen=True)
class Placement:
    """The position of the `region` that serves each destination, and the units `sold` in each."""

    region: Mapping[Destination, int]
    sold: Floats


def survey_destinations(lines: OrderLines, known: pl.Expr) -> pl.DataFrame:
    """A tally of the kept lines' destinations, with their `orders` and the `known` units `sold`.

    Orders are counted only in an export. A line that names no order is one of its own.
    """
    order, orders = pl.col("order"), pl.len()
    if lines.layout and "order" in lines:
        orders = order.drop_nulls().n_unique() + order.null_count()
    return lines.tally(*_PLACE, orders=orders, sold=(QUANTITY.clip(0) * known).sum())


def may_quote(place: str, country: str | None, orders: int) -> bool:
    """Customers type their own state, and one in a while types a name or a street there."""
    return orders >= _LEAST_ORDERS_TO_QUOTE or is_listed(parted(place, country)[0] or "")


def settle_regions(
    surveys: Sequence[pl.DataFrame],
    lines: OrderLines,
    network: NetworkTable,
    table: Sequence[Served] | None,
    log: IssueLog,
) -> Placement:
    """The regions of all the destinations in the surveys. What is to be said goes to `lines`."""
    regions = network.network.regions
    tally = merge_tallies(surveys, *_PLACE).sort("lines", *_PLACE).reverse()
    seen = {(place, country): n for place, country, n in tally.select(*_PLACE, "lines").rows()}
    if len(regions) == 1:
        blank = seen.get((None, None), 0)
        name = regions[0].lower()
        others = sum(n for d, n in seen.items() if any(d) and (d[0] or "").lower() != name)
        counts = {"with a blank destination": blank, "for other destinations": others}
        parts = " and ".join(f"{counted(n, 'line')} {what}" for what, n in counts.items() if n)
        if parts and network.table.label != ONE_WAREHOUSE and any(map(any, seen)):
            lines.notes.append(f"The only region, {quoted(regions[0])}, also serves {parts}.")
        return Placement(dict.fromkeys(seen, 0), np.zeros(1))
    if not any(name in lines for name in _PLACE) and all(row[0] != OTHERS for row in table or ()):
        if np.isnan(network.share).any():
            text = (
                "there is no column region, and the network has {} regions. Name yours with {}, "
                "give the network a column share, or leave out {} to plan one warehouse."
            )
            cure = Option("columns", {"region": "HEADER"})
            raise lines.error("missing_column", text, len(regions), cure, Option("network"))
        lines.notes.append("The orders name no destinations, so the network's shares are used.")
        return Placement(dict.fromkeys(seen, NOWHERE), np.zeros(len(regions)))

    matches = match_destinations(regions, table or (), seen)
    region = np.array([match.region if match else NOWHERE for match in matches.values()], np.int64)
    if any(match is None or match.how != "plainly" for match in matches.values()):
        shown = pl.Series([_name(lines, *row) for row in tally[*_PLACE, "orders"].rows()])
        hows = pl.Series([match and match.how for match in matches.values()], dtype=pl.String)
        tally = tally.with_columns(shown=shown, how=hows)
        _say_matches(lines, matches, tally)
        _say_unplaced(lines, tally, regions, log, tabled=table is not None)
    sold = np.bincount(region + 1, tally["sold"].to_numpy(), len(regions) + 1)[1:]
    return Placement(dict(zip(seen, region.tolist(), strict=True)), sold.astype(np.float64))


def line_regions(lines: OrderLines, placement: Placement) -> pl.Expr:
    """Each kept line's position among the network's regions, or NOWHERE."""
    if len(found := set(placement.region.values())) <= 1:
        return pl.lit(max(found, default=NOWHERE), pl.Int16)

    def find(own: pl.DataFrame) -> pl.Series:
        found = (placement.region.get(destination, NOWHERE) for destination in own[_PLACE].rows())
        return pl.Series(found, dtype=pl.Int16)

    return lines.by_text(_PLACE, find)


def spread(
    lines: pl.DataFrame, prior: Floats, placement: Placement, names: Sequence[str]
) -> pl.Series:
    """The regions, with each kept line that has none dealt whole to one, by its item's shares.

    Those are the shares of what it has sold, or else of what the catalogue has, or else the
    `prior`: (items, regions), and zero where an item is not sold. A cancellation goes where its
    order went. The order of the file's rows changes nothing.

    Args:
        lines: item, region, day, quantity, and whether the line is `known` and `kept`.
    """
    lost = pl.col("kept") & (pl.col("region") == NOWHERE)
    placed = lines.lazy().filter("kept", "known", ~lost, QUANTITY > 0)
    item, region, units = placed.group_by("item", "region").agg(QUANTITY.sum()).collect()
    sold = np.zeros(prior.shape)
    sold[item.to_numpy(), region.to_numpy()] = units.to_numpy()
    weights = prior
    for better in (placement.sold * (prior > 0), sold * (prior > 0)):
        weights = np.where(better.any(axis=1, keepdims=True), better, weights)
    edges = ratio(weights, weights.sum(axis=1, keepdims=True)).cumsum(axis=1).T[:-1].copy()

    # These lines alone are arranged, each with its place in the frame as its order.
    place, alike = pl.int_range(pl.len(), dtype=pl.Int32), pl.lit(0, pl.Int8)
    own = lines.select("item", "day", units=QUANTITY, order=place, region=alike, kind=alike)
    own = own.filter(lines.select(lost).to_series())
    columns = {column.name: column.to_numpy(writable=column.name == "item") for column in own}
    del own
    arranged = Lines.arranged(columns, len(names), 1, 1)
    # Not every item may send its first line to the same region.
    salt = np.array([zlib.crc32(name.casefold().encode()) / 2**32 for name in names])
    dealt = np.zeros(len(arranged.item), np.int16)
    for first in range(0, len(dealt), BLOCK_LINES):
        of = arranged.item[first : first + BLOCK_LINES]
        turn = first + np.arange(len(of)) - arranged.offsets[of]
        # Steps of the golden ratio fill the shares evenly over any run of days.
        draw = (turn * _GOLDEN + salt[of]) % 1
        dealt[first : first + len(of)] = sum(draw >= edge[of] for edge in edges)
    dealt[arranged.cancellations.by] = dealt[arranged.cancellations.of]
    regions = lines["region"].to_numpy(writable=True)
    regions[arranged.order] = dealt
    return pl.Series(regions)


def _name(lines: OrderLines, place: str | None, country: str | None, orders: int) -> str:
    """A destination as a message may show it."""
    if place is None:
        return "a blank" if country is None else quoted(country)
    if lines.layout and not may_quote(place, country, orders):
        return "a rare spelling"
    return quoted(place) + (f" in {quoted(country)}" if country else "")


def _some(texts: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    more = f" and {len(distinct) - _SHOWN:,} more" * (len(distinct) > _SHOWN)
    return ", ".join(distinct[:_SHOWN]) + more


def _say_matches(lines: OrderLines, matches: Matches, tally: pl.DataFrame) -> None:
    meant = {d[0] or d[1]: m.name for d, m in matches.items() if m and m.how == "by meaning"}
    if pairs := [f"{quoted(old)} as {quoted(new)}" for old, new in meant.items() if old != new]:
        lines.notes.append(f"Destinations were read so: {_some(pairs)}.")
    for how, row in {"by country": "their country's row", "with the others": "the row *"}.items():
        if len(found := tally.filter(how=how)):
            count, shown = counted(int(found["lines"].sum()), "line"), _some(found["shown"])
            lines.notes.append(f"The regions table serves {count} by {row}: {shown}.")


def _say_unplaced(
    lines: OrderLines, tally: pl.DataFrame, regions: Sequence[str], log: IssueLog, *, tabled: bool
) -> None:
    if not len(unknown := tally.filter(pl.col("how").is_null())):
        return
    count, among = int(unknown["lines"].sum()), int(tally["lines"].sum())
    give = Message("Give {}, a table with the columns destination and region", Option("regions"))
    add = "Add a row for each to the regions table"
    text = "{}; the destination * stands for all others, and for blanks."
    cure = Message(text, add if tabled else give)
    code, column = "unknown_destination", "region" if "region" in lines.headers else "country"
    row, problem = first_of(unknown), f"no region serves {_some(unknown['shown'])}"
    if are_many(count, among, _MOST_UNPLACED):
        problem += f", on {count:,} of {counted(among, 'line')}."
        ours = f"The network's regions are {listed(regions, len(regions))}."
        raise lines.error(code, sentences(problem, cure, ours), row=row, column=column)
    outcome = "spread over the regions by each item's shares"
    each = sentences(f"no region serves it, so its demand is {outcome}.", cure)
    lines.list_values(unknown, unknown["shown"], code, column, each)
    size = f"{counted(count, 'line')}, {counted(round(unknown['units'].sum()), 'unit')}"
    lines.notes.append(f"Demand with a blank or unknown destination ({size}) is {outcome}.")
    if any(map(any, unknown.select(_PLACE).rows())):
        text = sentences(f"{problem}. That demand is {outcome}.", cure)
        log.add(lines.issue(code, text, "warning", row=row, column=column))
