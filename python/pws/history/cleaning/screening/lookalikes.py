"""Tells by their cells which spare columns hold statuses, units of measure or states."""

from pws.history.cleaning.screening.sieve import Sieve
from pws.history.cleaning.screening.statuses import REASONS, meaning
from pws.model.wording import quoted
from pws.tables.inputs.orders.ledger import Ledger
from pws.tables.inputs.orders.spare import spares_for
from pws.tables.parsing.headers import key

_MOST_DISTINCT = 200


def adopt_spares(sieve: Sieve) -> None:
    """Leaves the spare statuses that rule out some line, and puts the rest to use or away."""
    ledger = sieve.ledger
    for name in spares_for("status", ledger.cells):
        header, lines = ledger.headers[name], _lines_by_text(ledger, name)
        means = {text: meaning(text, {}) for text in lines}
        known = sum(count for text, count in lines.items() if means[text])
        plain = 2 * known > sum(lines.values()) or "status" in key(header)
        if plain and REASONS.keys() & means.values():
            sieve.notes.append(f"{quoted(header)} is read as a status.")
        elif key(header) == "state" and not plain and "region" not in ledger:
            ledger.rename(name, "region")
        else:
            _discard(ledger, name)
    for name in spares_for("unit", ledger.cells):
        worded = any(character.isalpha() for text in ledger.distinct(name) for character in text)
        if "unit" not in ledger and worded:
            sieve.notes.append(f"{quoted(ledger.headers[name])} is read as the unit of measure.")
            ledger.rename(name, "unit")
        else:
            _discard(ledger, name)


def _discard(ledger: Ledger, name: str) -> None:
    ledger.remove(name)
    del ledger.headers[name]


def _lines_by_text(ledger: Ledger, name: str) -> dict[str, int]:
    counts = ledger.kinds(name).counted().drop_nulls()
    return dict(counts.top_k(_MOST_DISTINCT, by=["lines", name]).iter_rows())
