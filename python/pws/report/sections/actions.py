"""What to buy, move and look at today. The page gathers the sections' answers and charts."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from pws.documents.orders import NO_SUPPLIER, SHOP_VALUE, Buyer, order_lines, total, transfer_lines
from pws.io.outputs.to_frame import to_frame
from pws.model.wording import counted
from pws.policy.daily.decisions import Decisions, Exceptions, Purchases, kind_words
from pws.report.page import (
    MOST_ROWS,
    Answer,
    Chart,
    Section,
    Series,
    amount,
    bullets,
    day_in_words,
    days_as_shown,
    figures,
    money,
    table_of,
)

_OF_EACH_KIND = 3
_SUMS = {"Lines": pl.len(), "Units": pl.sum("Quantity"), "Value": total(pl.col("Value"))}
_DUE = "These orders are due and their region cannot fill them. Shipping them"
# Each table of the decisions: its title, its text, its price, and its two ends by their headings.
_SHIPMENTS = {
    "express": (
        "To ship express",
        f"{_DUE} straight to the customer costs less than losing them or making them wait.",
        "express_cost",
        {"For customers of": "region", "From": "primary"},
    ),
    "cross_shipments": (
        "To cross-ship",
        f"{_DUE} from another region's shelf keeps them on time.",
        "cross_ship_cost",
        {"For customers of": "region", "From": "from_region"},
    ),
    "returns": (
        "To return",
        "These units will not sell where they are, and are wanted at the primary.",
        "return_cost",
        {"From": "region", "To": "primary"},
    ),
}


def buying(decisions: Decisions, buyer: Buyer, numbers: Mapping[str, str]) -> Section:
    """Each supplier's order, and then its lines with their reasons."""
    purchases, exceptions = decisions.purchases, to_frame(decisions.exceptions, "polars")
    scenario, later = purchases.scenario, decisions.next_order_day[decisions.next_order_day >= 0]
    if not len(purchases):
        text, note = "No later order day is planned: extend the forecast or the calendar.", "units"
        if len(later):
            day = day_in_words(scenario, later.min(), weekday=True)
            text = f"The next order day is {day}, for {counted(sum(later == later.min()), 'item')}."
            note = f"next order day: {day}"
        answer = Answer("To buy", "0", note)
        return Section("To buy", f"There is nothing to buy today. {text}", answers=[answer])
    doubts = dict(exceptions.filter(kind="unsellable")["item", "note"].rows())
    doubt = pl.col("Item").replace_strict(doubts, default=None, return_dtype=pl.String)
    lines = _lines(purchases).with_columns(
        Reason=pl.concat_str("Reason", doubt, separator=" ", ignore_nulls=True),
        Order=pl.col("Item").replace_strict(dict(numbers), default=pl.col("Order")),
    )
    orders = lines.group_by("Supplier", "Deliver to", "Order", maintain_order=True).agg(**_SUMS)
    orders = _largest(orders).select("Supplier", *_SUMS, "Deliver to", "Order")
    lines = orders[["Order"]].join(lines, "Order", maintain_order="left_right").drop("Order")
    text = (
        f"{counted(len(lines), 'line')} in {counted(len(orders), 'order')}{_worth(lines, buyer)}."
    )
    if unpriced := lines["Value"].null_count():
        text += f" The orders give no price for {counted(unpriced, 'line')}: type unit_cost."
    terms = "The position is what is on hand and on order, less what is owed. A purchase raises it"
    named = orders.with_columns(pl.col("Supplier").replace("", NO_SUPPLIER))
    named = named if scenario.demand.start_date else named.drop("Order")
    priced = {"Value": buyer.money("Value")}
    # A list that is too long keeps the largest lines, whichever orders they are on.
    listed = lines.join(_largest(lines).head(MOST_ROWS), "Item", "semi", maintain_order="left")
    tables = [
        table_of(named.rename(priced), "By supplier", kept="orders: the largest"),
        table_of(
            listed.rename(priced),
            *("Each line, and why", f"{terms} to the level."),
            total=len(lines),
            kept="purchases: the largest",
        ),
    ]
    charts = _bars("Purchases, by day of arrival", lines.sort("Arrives"), "Arrives")
    return Section("To buy", text, charts, tables, [_answer("To buy", lines, buyer)])


def holding(held: Purchases, buyer: Buyer) -> Iterator[Section]:
    """The lines that pws would buy but doubts, each with its reason; nothing if there are none."""
    if len(held):
        lines = _lines(held).drop("Order", "Arrives", "Deliver to")
        note = f"{'line' if len(held) == 1 else 'lines'} on no order{_worth(lines, buyer)}"
        text = "pws would buy these, but has reason to doubt them. They are on no purchase order."
        table = table_of(
            lines.rename({"Value": buyer.money("Value")}), kept="held lines: the largest"
        )
        yield Section(
            "Held", text, tables=[table], answers=[Answer("Held", f"{len(held):,}", note)]
        )


def moving(decisions: Decisions, buyer: Buyer) -> Iterator[Section]:
    """The transfers, unless there is one warehouse, and each other shipment that is on offer."""
    network, priced = decisions.transfers.scenario.network, {"Value": buyer.money("Value")}
    if len({*network.primaries, *network.regions}) > 1:
        lines = transfer_lines(decisions).select(
            Item="item", Quantity="quantity", To="target", From="source", Value="value"
        )
        lanes = _largest(lines.group_by("To", "From", maintain_order=True).agg(**_SUMS))
        tables = [
            table_of(lanes.rename(priced), "By warehouse", kept="lanes: the largest"),
            table_of(_largest(lines).rename(priced), "Each line", kept="transfers: the largest"),
        ]
        charts, answer = (
            _bars("Transfers, by region", lines, "To"),
            _answer("To transfer", lines, buyer),
        )
        text = "" if len(lines) else "There is nothing to transfer today."
        yield Section("To transfer", text, charts, tables if len(lines) else [], [answer])
    for name, (title, text, price, ends) in _SHIPMENTS.items():
        if (shipments := getattr(decisions, name)) is not None:
            costs = (
                getattr(network, price)[shipments.primary, shipments.region] * shipments.quantity
            )
            lines = to_frame(shipments, "polars").select(Item="item", Quantity="quantity", **ends)
            lines = lines.with_columns(Value=np.nan_to_num(costs))
            answer = _answer(title, lines, buyer, ", for {} extra")
            rows = _largest(lines).rename({"Value": buyer.money("Extra cost")})
            tables = [table_of(rows, kept="shipments: the dearest")] if len(rows) else []
            yield Section(
                title, text if tables else "None is worth it today.", (), tables, [answer]
            )


def attention(every: Exceptions, notices: Sequence[str], buyer: Buyer) -> Section:
    """The notices come first, as one of them may put every purchase in doubt."""
    short = len(np.unique(every.item[every.kind == "run_out"]))
    note = counted(len(every), "exception") + f" and {counted(len(notices), 'notice')}" * bool(
        notices
    )
    if (cost := every.cost.sum()) > 0:
        note += f", costing {amount(cost)} {buyer.currency}".rstrip() + " if nobody acts"
    answers = [
        Answer("Likely to run out", f"{short:,}", "item" if short == 1 else "items"),
        Answer("Needs a look", f"{len(every) + len(notices):,}", note),
    ]
    rows = to_frame(every, "polars").select(
        Item="item",
        Exception=pl.col("kind").cast(pl.String).map_elements(kind_words, pl.String),
        Units=pl.col("units").round(),
        **{buyer.money("Cost"): pl.col("cost").round(2).replace(0, None)},
        Warehouse="warehouse",
        Note="note",
    )
    kinds = rows["Exception"].value_counts().sort("count", "Exception", descending=True)
    text = ", ".join(f"{count:,} {kind}" for kind, count in kinds.rows())
    text += ". The cost is that of late units or of holding stock, if nobody acts."
    # Hundreds of one kind must not hide the only one of another.
    rows = rows.sort(pl.int_range(pl.len()).over("Exception") >= _OF_EACH_KIND, maintain_order=True)
    title = "Exceptions, the worst of each kind first"
    tables = [table_of(rows, title, text, kept="exceptions: the worst")] if len(rows) else []
    text = "" if tables or notices else "Nothing needs your eye today."
    return Section("Needs a look", text, (), tables, answers, bullets(notices))


def _lines(purchases: Purchases) -> pl.DataFrame:
    """The largest first. Where to deliver is empty if there is but one primary."""
    scenario, lines = purchases.scenario, order_lines(purchases).sort("row")
    rows = lines.select(
        Item="item",
        Quantity="quantity",
        Value=SHOP_VALUE,
        Supplier="supplier",
        Description="description",
        Arrives=pl.Series(days_as_shown(scenario, purchases.arrival_day)),
        **{"Deliver to": pl.col("primary") if scenario.network.primaries[1:] else pl.lit("")},
        Order="order",
        Reason=pl.Series(purchases.reason, dtype=pl.String),
    )
    return _largest(rows)


def _largest(rows: pl.DataFrame) -> pl.DataFrame:
    units = "Quantity" if "Quantity" in rows.columns else "Units"
    return rows.sort("Value", units, descending=True, maintain_order=True)


def _worth(lines: pl.DataFrame, buyer: Buyer, words: str = ", worth {}") -> str:
    value = f"{money(float(lines['Value'].sum()))} {buyer.currency}".rstrip()
    return words.format(value) if lines["Value"].count() else ""


def _answer(label: str, lines: pl.DataFrame, buyer: Buyer, words: str = ", worth {}") -> Answer:
    units, items = int(lines["Quantity"].sum()), counted(lines["Item"].n_unique(), "item")
    note = f"{'unit' if units == 1 else 'units'} of {items}{_worth(lines, buyer, words)}"
    return Answer(label, f"{units:,}", note if units else "units")


def _bars(title: str, lines: pl.DataFrame, by: str) -> list[Chart]:
    """A single bar would say nothing that the opening figure has not."""
    measure = "Value" if lines["Value"].count() else "Units"
    sums = lines.group_by(pl.col(by).cast(pl.String), maintain_order=True).agg(**_SUMS)
    series = Series(measure, sums[by].to_list(), figures(sums[measure]), "bar")
    return [Chart(title, [series], "", measure, "category")] if len(sums) > 1 else []
