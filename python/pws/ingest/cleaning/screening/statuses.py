"""Orders that were cancelled, failed, refunded or never placed."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import product

import polars as pl

from pws.ingest.cleaning.screening.sieve import Sieve
from pws.ingest.orders.spare import spares_for
from pws.io.layouts import Layout
from pws.model.wording import counted, listed

REASONS = {
    "cancelled": "cancelled or voided orders",
    "failed": "failed orders",
    "draft": "drafts and quotations",
    "refunded": "refunded orders",
}
CANCELLED_LINES = "cancelled lines"
REFUNDED_UNITS = "units refunded from other orders"

_DATED_OR_TRUE = r"(?i)[1-9]|^(?:true|t|yes|y|x|ja|wahr|oui|vrai|si|sí|cancell?ed|void(?:ed)?)$"
_SHIPPED = "shipped|fulfilled|delivered|dispatched|despatched"
_MEANINGS = {
    "cancelled": r"(?:order)?(?:cancel(?:l?ed.*)?|void(?:ed)?)|(?:buyer|customer|auto)cancell?ed"
    r"|trash(?:ed)?|deleted|rejected|expired|restocked|storniert|abgebrochen|annul(?:ee?|lato|ado)"
    r"|cancelad[oa]|geannuleerd",
    "failed": r"(?:payment)?(?:failed|declined)|fraud(?:ulent)?|fehlgeschlagen|echouee?|fallido",
    "draft": r"(?:checkout|auto)?draft(?:order|quotation)?|quot(?:e|ation)(?:sent)?|abandoned|test"
    r"|angebot(?:gesendet)?|entwurf|devis(?:envoye)?|brouillon|presupuesto(?:enviado)?|borrador",
    "refunded": r"(?:fully)?refund(?:ed)?|return(?:ed)?|ruckerstattet|rembourse+|reembolsado",
    "sold": rf"(?:un|not|partially|partly)?(?:{_SHIPPED}|paid).*|partial(?:lyrefunded)?|pending.*"
    r"|authori[sz]ed|complete[d]?|processing|onhold|open|closed|confirmed|new|shipping|sent|sale"
    r"|salesorder|locked|done|invoiced|submitted|overdue|to(?:deliver|bill|pay|deliverandbill)"
    r"|sales|order|invoice|backordered|intransit|noteligible",
}


def meaning(status: str, own: Mapping[str, str]) -> str | None:
    """One of `STATUS_MEANINGS`, or None if it is not known. A layout's `own` words come first."""
    word = _word(status)
    known = (name for name, pattern in _MEANINGS.items() if re.fullmatch(pattern, word))
    return {_word(text): name for text, name in own.items()}.get(word) or next(known, None)


def drop_by_status(sieve: Sieve, layout: Layout | None) -> None:
    """A refunded order is demand only if its line says that it was shipped."""
    ledger, own = sieve.ledger, layout.statuses if layout else {}
    statuses = ["status", *spares_for("status", ledger.cells)]
    found = {
        column: {text: meaning(text, own) for text in ledger.distinct(column)}
        for column in (*statuses, "line_status")
    }

    def having(column: str, name: str | None) -> list[str]:
        return sorted(text for text, means in found[column].items() if means == name)

    dated = ledger.kinds("cancelled_at").marks(pl.col("cancelled_at").str.contains(_DATED_OR_TRUE))
    shipped = [text for text in having("line_status", "sold") if re.match(_SHIPPED, _word(text))]
    # In a plain list, a negative line marked "cancelled" is the cancellation of another line.
    negative = sieve.units < 0
    sieve.drop(dated if layout else dated & ~negative, REASONS["cancelled"])
    for column, (name, reason) in product(statuses, REASONS.items()):
        if not (texts := having(column, name)):
            continue
        marked = ledger.marks(column, texts)
        if name in ("cancelled", "refunded") and layout is None:
            marked &= ~negative
        if name == "refunded":
            marked &= ~ledger.marks("line_status", shipped)
        sieve.drop(marked, reason)
    ended = [text for name in REASONS for text in having("line_status", name)]
    sieve.drop(ledger.marks("line_status", ended) & ~negative, CANCELLED_LINES)
    for column in ("status", "line_status"):
        _name_unknown(sieve, column, having(column, None))
    _net_refunds(sieve)


def _word(status: str) -> str:
    plain = unicodedata.normalize("NFKD", status.casefold().removeprefix("wc-"))
    return re.sub(r"[\W_]+", "", plain)


def _name_unknown(sieve: Sieve, column: str, statuses: list[str]) -> None:
    marked = sieve.ledger.marks(column, statuses) & sieve.kept
    if marked.any():
        cure = "If they are not sales, remove them, or give the status a meaning in a layout."
        problem = f"pws does not know this status, and counts the lines as demand. {cure}"
        sieve.name_values(marked, column, "unknown_status", problem)
        sieve.notes.append(
            f"The status {listed(statuses, len(statuses), 12)} is not known, and counts as demand "
            f"({counted(int(marked.sum()), 'line')}). {cure}"
        )


def _net_refunds(sieve: Sieve) -> None:
    if "net_quantity" in sieve.ledger:
        net = sieve.ledger.numbers("net_quantity")
        refunded = (net >= 0) & (net < sieve.units)
        sieve.drop(refunded & (net == 0), REASONS["refunded"])
        refunded &= sieve.kept
        sieve.change(refunded, net[refunded], REFUNDED_UNITS)
