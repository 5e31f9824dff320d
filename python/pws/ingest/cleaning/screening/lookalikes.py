"""Tells by their cells which spare columns hold statuses, units of measure or states."""

import operator
from collections import Counter

from pws.ingest.cleaning.screening.sieve import Sieve
from pws.ingest.cleaning.screening.statuses import REASONS, meaning
from pws.ingest.orders.ledger import Ledger
from pws.ingest.orders.spare import spares_for
from pws.io.parsing.headers import key
from pws.io.parsing.whole import anywhere, judged
from pws.model.wording import quoted

_MOST_DISTINCT = 200


def adopt_spares(sieve: Sieve) -> None:
    """Leaves the spare statuses that rule out some line, and puts the rest to use or away."""
    ledger = sieve.ledger
    for name in spares_for("status", ledger.cells):
        header, lines = ledger.headers[name], Counter(_lines_by_text(ledger, name))
        mostly_known, rules_out = judged(name, lines, operator.add, _as_statuses)
        plain = mostly_known or "status" in key(header)
        if plain and rules_out:
            sieve.notes.append(f"{quoted(header)} is read as a status.")
        elif key(header) == "state" and not plain and "region" not in ledger:
            ledger.rename(name, "region")
        else:
            _discard(ledger, name)
    for name in spares_for("unit", ledger.cells):
        worded = any(character.isalpha() for text in ledger.distinct(name) for character in text)
        if "unit" not in ledger and anywhere(name, worded):
            sieve.notes.append(f"{quoted(ledger.headers[name])} is read as the unit of measure.")
            ledger.rename(name, "unit")
        else:
            _discard(ledger, name)


def _as_statuses(lines: Counter[str]) -> tuple[bool, bool]:
    """Whether most lines have a status that is known, and whether any is no sale."""
    means = {text: meaning(text, {}) for text in lines}
    known = sum(count for text, count in lines.items() if means[text])
    return 2 * known > lines.total(), bool(REASONS.keys() & means.values())


def _discard(ledger: Ledger, name: str) -> None:
    ledger.remove(name)
    del ledger.headers[name]


def _lines_by_text(ledger: Ledger, name: str) -> dict[str, int]:
    counts = ledger.kinds(name).counted().drop_nulls()
    return dict(counts.top_k(_MOST_DISTINCT, by=["lines", name]).iter_rows())
