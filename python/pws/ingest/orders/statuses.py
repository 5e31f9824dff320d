"""Screens out the rows that are no sales, by their type or status, or that cannot be read."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import product

import polars as pl

from pws.ingest.orders.lines import QUANTITY, OrderLines
from pws.ingest.row_filter import KEPT
from pws.io.parsing.products import BY_SUPPLIER, DROP_SHIP
from pws.model.wording import counted, listed, quoted

REASONS = {
    "cancelled": "cancelled or voided orders",
    "failed": "failed orders",
    "draft": "drafts and quotations",
    "refunded": "refunded orders",
}
CANCELLED_LINES = "cancelled lines"
REMOVED_LINES = "lines that were removed from their order"
REFUNDED_UNITS = "units refunded from other orders"
NOT_SALES = "rows of another type than a sale of goods"
DROP_SHIPPED = "lines that the supplier delivers to the customer"
UNREAD = "lines whose date or quantity cannot be read"
OF_PRODUCT = r"(?:product|^item|detailed|display)type$|itemgroup$"
"""Headers under which the type is the product's, and so may be any category."""
NEVER_SHIPPED = "never"
SAYS_NO = rf"(?i)^(?:{NEVER_SHIPPED}|false|no?|0|falsch|faux|falso)$"
HOLDS_OTHERS = r"(?i)^(?:configurable|variable|bundle|grouped|composite)$"
"""The types of product that stand on an order beside their variant or their parts."""

_UNREADABLE = {
    "date": "the date is missing or cannot be read. Write dates as 2027-01-31, all in one way.",
    "quantity": "the quantity is missing or cannot be read. Give a plain number within 1e9.",
    "unit_factor": "the conversion factor cannot be read. Give a plain number above zero.",
    "unit_cost": "the cost cannot be read, so the line counts without it. Give a plain number.",
    "promised_days": "the promise cannot be read, so the line counts without it. Give days.",
}
# The reasons for a line of which nothing is left, and for the units that one loses.
_PARTS_UNDONE = {
    "net_quantity": (REASONS["refunded"], REFUNDED_UNITS),
    "cancelled_quantity": (CANCELLED_LINES, "units cancelled from other lines"),
    "refunded_quantity": (REASONS["refunded"], REFUNDED_UNITS),
}
DATED_OR_TRUE = r"(?i)[1-9]|^(?:true|t|yes|y|x|ja|wahr|oui|vrai|si|sí|cancell?ed|void(?:ed)?)$"
_NAME_IT = 'Give its meaning, such as "sold" or "cancelled", under statuses in a layout.'
_DOCUMENTS = ("order", "invoice")
_WAITS = "(?i)^(?:pending|unfulfilled)$"
_UNPAID = "(?i)^(?:expired|voided)$"
_SHIPPED = "shipped|fulfilled|delivered|dispatched|despatched"
# In English, and then in German, Dutch, French, Spanish and Portuguese, Italian, Polish and the
# Nordic languages, without their accents.
_MEANINGS = {
    "cancelled": r"(?:order)?(?:cancel|void(?:ed)?)|(?!part|not|unc).*cancell?ed.*"
    r"|trash(?:ed)?|deleted|rejected|expired|restocked|storniert|abgebrochen|papierkorb|geannuleerd"
    r"|annul(?:ee?|lat[oa]|ado|leret|lerad)|anulad[oa]|cancel(?:ad[oa]|lat[oa])|anulowane|avbruten"
    r"|kansellert",
    "failed": r"(?:payment)?(?:failed|declined|error|refused)|(?:suspected)?fraud(?:ulent)?"
    r"|fehlgeschlagen|mislukt|gefaald|echouee?|fallid[oa]|malsucedido|falha(?:do|da)?|fallit[oa]"
    r"|nieudane|misslyckad|mislykke[dt]e?",
    "draft": r"(?:checkout|auto)?draft(?:order|quotation)?|quot(?:e|ation)(?:sent)?|abandoned|test"
    r"|estimate|proforma|incomplete"
    r"|angebot(?:gesendet)?|entwurf|concept|offerte(?:verzonden)?|devis(?:envoye)?|brouillon"
    r"|presupuesto(?:enviado)?|borrador|rascunho|bozza|preventivo(?:inviato)?|szkic|utkast|kladde",
    "refunded": r"(?:fully)?refund(?:ed)?|return(?:ed)?|(?:(?:zu)?ruck)?erstattet|terugbetaald"
    r"|rembourse+|reembolsad[oa]|rimborsat[oa]|zwrocone|aterbetald|refundere?t"
    r"|returnedtosender|credit(?:note|memo)|gutschrift|avoir",
    "sold": r".*(?:ship|fulfil|deliver|d[ie]spatch|paid|pending).*|partial(?:lyrefunded)?|ok|active"
    r"|accepted|approved|placed|released|processed|inprogress|success(?:ful)?|collected|preorder"
    r"|authori[sz]ed|complete[d]?|processing|onhold|open|closed|confirmed|new|shipping|sent|sale"
    r"|sales?order|locked|done|invoiced|submitted|overdue|to(?:deliver|bill|pay|deliverandbill)"
    r"|sales|order|invoice|backordered|intransit|noteligible|awaiting.+|ready.*|pi?[ac]+ked(?:up)?"
    r"|abgeschlossen|fertiggestellt|in(?:bearbeitung|wartestellung)|wartend|zahlungausstehend"
    r"|vers(?:endet|andt)|bezahlt|(?:verkaufs)?auftrag|afgerond|voltooid|verzonden|betaald"
    r"|in(?:behandeling|verwerking|dewacht|afwachting.*)|wachtendopbetaling|verkooporder"
    r"|terminee?|encours|(?:en)?attente.*|expediee?|livree?|payee?|bondecommande"
    r"|completad[oa]|proces+ando|enespera|pendiente.*|enviado|entregado|pagado|pedidodeventa"
    r"|concluid[oa]|aguardando.*|pagamentopendente|completat[oa]|inlavorazione|insospeso|inattesa.*"
    r"|spedito|ordinedivendita|zrealizowane|wtrakcierealizacji|wstrzymane|oczekuj.+"
    r"|fardigbehandlad|behandla[rs]|behandler|gennemført|fullført",
}
_TYPES = {
    "sale": r"(?:sales?|customer|pos|web)?(?:order|invoice)(?:payment)?|sales?(?:receipt)?|sold"
    r"|shipment|(?:storable)?product|(?:line)?item|goods|simple|variation|consu(?:mable)?|stock"
    r"|inventory(?:part)?|physical|bestell(?:ung|ing)|verk(?:auf|oop)|commande|vent[ae]|pedido"
    r"|ordine|vendita|deliverynote|despatch|dispatch|shipped|(?:goods|stock)?(?:out|issue)",
    "other": r".*(?:adj(?:ust(?:ment)?|mt)|correction|(?<!cof)(?<!tof)fees?)|shrinkage"
    r"|(?:shipping|postage)label|payout|disbursement|chargeback|dispute|reserve|writ(?:e|ten)off"
    r"|scrap(?:ped)?|(?:stock|inventory|warehouse|internal)(?:count|take|transfer)|physicalinventory"
    r"|purchase(?:order|invoice|receipt)|goods(?:receipt|in)|(?:sub)?total|discount|coupon"
    r"|shippingline|virtual|download(?:able)?|digital|(?:line)?section|linenote|downpayment"
    r"|(?:stock)?in|received|restock(?:ed)?|stock(?:entry|reconciliation)|whsetransfer|glaccount"
    r"|chargeitem|fixedasset|non(?:stock|inventory)(?:item|part)?",
    # Without a type that is plainly a sale beside it, one of these could be the sale itself.
    "perhaps other": r"transfer|purchase|receipt|payment|deposit|withdrawal|credit|charge|hold"
    r"|claim|shipping|freight|tax|tip|services?|gift(?:card|certificate)|bill|expense|note|loss"
    r"|damaged?|comment",
}


def row_type(text: str) -> str | None:
    """What a cell in a column of types says of its row, or None if it is not known."""
    word = re.sub(r"(ment|receipt|order|purchase|product|whsetransfer)s$", r"\1", _word(text))
    return next((name for name, words in _TYPES.items() if re.fullmatch(words, word)), None)


def tells_sales(texts: Collection[str], header: str) -> bool:
    """Whether a column with these types tells sales from other rows."""
    types = set(map(row_type, texts))
    if {"order", "invoice"} <= {_word(text).removeprefix("sales") for text in texts}:
        return True
    if "sale" in types or (re.search(OF_PRODUCT, header) and None in types):
        return bool(types & {"other", "perhaps other"})
    return types == {"other", None}


def meaning(status: str, own: Mapping[str, str]) -> str | None:
    """One of `STATUS_MEANINGS`, or None if it is not known. A layout's `own` words come first."""
    word = _word(status)
    known = (name for name, pattern in _MEANINGS.items() if re.fullmatch(pattern, word))
    return {_word(text): name for text, name in own.items()}.get(word) or next(known, None)


def unshipped(lines: OrderLines) -> pl.Expr:
    """Marks the lines that say that they need no shipping."""
    return lines.matching("needs_shipping", SAYS_NO)


def screen(lines: OrderLines) -> OrderLines:
    """Drops the lines of one source that were never sold or cannot be read, and gives them back.

    No message quotes a bad cell: in a row that has slipped, it could be a customer's name.
    """
    _drop_by_status(lines)
    for column, reasons in _PARTS_UNDONE.items():
        # A net quantity has lost the others already.
        if column in lines and (column == "net_quantity" or "net_quantity" not in lines):
            net = pl.col(column) if column == "net_quantity" else QUANTITY - pl.col(column).abs()
            lines.drop((net == 0) & (QUANTITY > 0), reasons[0])
            lines.change((net > 0) & (net < QUANTITY), reasons[1], quantity=net)
    lines.remove(*_PARTS_UNDONE)
    lines.drop(~lines.given("quantity", "item"), "rows with neither an item nor a quantity")
    lacking = {name: ~lines.given(name) for name in ("date", "quantity")}
    lacking["unit_factor"] = lines.bad("unit_factor")
    for column, problem in _UNREADABLE.items():
        if column in lacking:
            lines.drop_faulty(lacking[column], UNREAD, "unreadable_cell", column, problem)
        elif refusal := lines.sources[0].bad_cells.get(column):
            bad = lines.mark(KEPT & lines.bad(column))
            fault = lines.count_fault(bad, len(lines), "unreadable_cell", column, problem)
            lines.faults.append(replace(fault, refusal=refusal))
    return lines


def _drop_by_status(lines: OrderLines) -> None:
    """A line that was shipped is demand, even if it was never paid for."""
    source, statuses = lines.sources[0], ["status", *lines.named("status", "type")]

    def texts(column: str, *names: str | None) -> list[str]:
        return [text for text in lines.texts(column) if meaning(text, source.statuses) in names]

    shipped = [text for text in texts("line_status", "sold") if re.match(_SHIPPED, _word(text))]
    # In a plain list, a negative line marked "cancelled" is the cancellation of another line.
    negative = (QUANTITY < 0).fill_null(False)
    nets = pl.lit(False) if lines.layout else negative
    lines.drop(lines.matching("cancelled_at", DATED_OR_TRUE) & ~nets, REASONS["cancelled"])
    for column, (name, reason) in product(statuses, REASONS.items()):
        if found := texts(column, name):
            unpaid = lines.matching(column, _UNPAID) | (name in ("refunded", "failed"))
            stays = unpaid & lines.having("line_status", shipped)
            stays |= nets & (name in ("cancelled", "refunded"))
            lines.drop(lines.having(column, found) & ~stays, reason)
    ended = lines.having("line_status", texts("line_status", *REASONS))
    lines.drop(ended & ~negative, CANCELLED_LINES)
    # An edit leaves the line that it removes in the order, never to be shipped.
    if not re.match(_WAITS, source.usual.get("line_status", "")):
        done = lines.matching("order_fulfilled", "(?i)^fulfilled$")
        lines.drop(done & lines.matching("line_status", _WAITS) & ~unshipped(lines), REMOVED_LINES)
    # Such a sale takes nothing from the warehouse. The item's other sales still count.
    direct = dict.fromkeys((*lines.named("type"), "class", "region"), DROP_SHIP)
    direct |= dict.fromkeys(("fulfilled_by", *lines.named("route")), BY_SUPPLIER)
    direct["drop_ship"] = f"{DROP_SHIP}|{DATED_OR_TRUE}"
    lines.drop(pl.any_horizontal(lines.matching(*case) for case in direct.items()), DROP_SHIPPED)
    for column in lines.named("type"):
        _drop_by_type(lines, column, texts(column, None))
    for column in ("status", *lines.named("status"), "line_status"):
        _name_unknown(lines, column, texts(column, None))
    lines.remove(*statuses, *lines.named("route"))
    lines.remove("line_status", "drop_ship", "cancelled_at", "order_fulfilled")


def _drop_by_type(lines: OrderLines, column: str, no_status: list[str]) -> None:
    types = {text: row_type(text) for text in lines.texts(column)}
    others = [text for text, kind in types.items() if kind not in ("sale", None)]
    lines.drop(lines.having(column, others), NOT_SALES)
    if re.search(OF_PRODUCT, column.partition(" ")[2]):
        return
    unknown = [text for text in no_status if types[text] is None]
    complete = lines.given("item") & lines.given("quantity")
    lines.drop(lines.having(column, unknown) & ~complete, NOT_SALES)
    ordered, invoiced = (lines.matching(column, f"(?i)^(?:sales )?{w}$") for w in _DOCUMENTS)
    if lines.mark(ordered).any() and lines.mark(invoiced).any():
        problem = "it has both orders and invoices, which may be the same sales. Export one type."
        doubt = f"{lines.tables[0].place(None, column)}: {problem}"
        lines.put_in_doubt(pl.when(invoiced).then(pl.lit(doubt)))
    _name_unknown(lines, column, unknown)


def _word(status: str) -> str:
    plain = unicodedata.normalize("NFKD", status.casefold().removeprefix("wc-"))
    return re.sub(r"[\W_]+", "", plain)


def _name_unknown(lines: OrderLines, column: str, statuses: list[str]) -> None:
    unknown = KEPT & lines.having(column, statuses)
    if not statuses or not len(tally := lines.tally(column, rows=unknown)):
        return
    # What most lines have can only be a sale, and a further status beside the order's is a detail.
    if not (column.startswith("status ") and "status" in lines):
        place, odd = lines.tables[0].place(None, column), set(tally[column])
        odd.discard(lines.sources[0].usual.get(column))
        doubts = {text: f"{place}: {quoted(text)} may be no sale. {_NAME_IT}" for text in odd}
        lines.put_in_doubt(lines.mapped(column, doubts, pl.String))
    cure = "If they are not sales, remove them, or give the status a meaning in a layout."
    problem = f"pws does not know this status, and counts the lines as demand. {cure}"
    lines.list_values(tally, map(quoted, tally[column]), "unknown_status", column, problem)
    lines.notes.append(
        f"The status {listed(tally[column], len(tally), 12)} is not known, and counts as demand "
        f"({counted(int(tally['lines'].sum()), 'line')}). {cure}"
    )
