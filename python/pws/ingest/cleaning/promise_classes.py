"""Which order lines are short and which are long."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from pws.ingest.cleaning.sales import LONG, SHORT, UNKNOWN
from pws.ingest.orders.lines import QUANTITY, OrderLines, first_of, merge_tallies
from pws.ingest.row_filter import KEPT
from pws.io.parsing.headers import key
from pws.model.issues import Message, Option, sentences
from pws.model.wording import counted, listed, quoted

Classes = Mapping[str, str | None]
"""The class of each shipping mode: "short", "long", or None if it is not known."""

_KINDS = {"short": SHORT, "long": LONG, None: UNKNOWN}
_SHORT_WORDS = re.compile(
    r"\b(?:short|express\w*|expedited|priority|overnight|rush|(?:next|same|second) ?day"
    r"|(?<![0-9] )(?:1|2|2nd|one|two) ?(?:business )?days?)\b"
)
_LONG_WORDS = re.compile(
    r"\b(?:long|standard|std|(?:free)?economy|ground|regular|flat rate|no ?rush)\b"
)
_MOST_UNKNOWN = 0.2


def guessed_class(mode: str) -> str | None:
    """The class that a shipping mode's words suggest, unless they point both ways."""
    words = " ".join(re.findall(r"[^\W_]+", mode.casefold()))
    short, long = _SHORT_WORDS.search(words), _LONG_WORDS.search(words)
    if short and long:
        return None
    return "short" if short else "long" if long or "free" in words.split() else None


def survey_modes(lines: OrderLines, needed: pl.Expr) -> pl.DataFrame:
    """A tally of the modes, by whether a line is `kept`, its class `needed` and days `promised`."""
    marks = {"kept": KEPT, "needed": KEPT & needed, "promised": lines.given("promised_days")}
    lines.add(**marks)
    tally = lines.tally("class", *marks, rows=pl.lit(True))
    lines.remove(*marks)
    return tally


def settle_classes(
    surveys: Sequence[pl.DataFrame],
    lines: OrderLines,
    short_modes: Sequence[str],
    modes: Classes | None,
) -> tuple[Classes, bool]:
    """The class of every mode in the surveys, and whether any kept line tells its class.

    Only a line whose class is needed can be at fault. What is to be said goes to `lines`.
    """
    tally = merge_tallies(surveys, "class", "kept", "needed", "promised")
    found = tally["class"].drop_nulls().unique().sort().to_list()
    short = set(map(key, short_modes))
    classes = {mode: _class_of(mode, short, modes) for mode in found}
    known = [mode for mode, kind in classes.items() if kind]
    tells = pl.col("promised") | pl.col("class").is_in(known).fill_null(False)
    if len(needed := tally.filter("needed")):
        option, named = Option("short_modes"), Option("columns", {"class": "HEADER"})
        if short and "class" not in lines:
            text = "{} needs a class column. Name yours with {}."
            raise lines.error("missing_column", text, option, named)
        if absent := [mode for mode in short_modes if key(mode) not in map(key, found)]:
            shown = listed(absent, len(absent)), option, listed(found, len(found), 12)
            text = "no line has the mode {}. Give {} one of {}."
            raise lines.error("unknown_mode", text, *shown, column="class")
        if len(unknown := needed.filter(~tells).drop_nulls("class")):
            _name_unknown(lines, unknown, int(needed["lines"].sum()), tabled=modes is not None)
        guesses = [f"{quoted(m)} as {classes[m]}" for m in known if key(m) != classes[m]]
        if guesses and modes is None and not short:
            some = ", ".join(guesses[:8]) + f" and {len(guesses) - 8} more" * (len(guesses) > 8)
            text = "Shipping modes were classed by their words: {}. {} overrules that."
            lines.notes.append(Message(text, some, Option("modes")))
    return classes, bool(len(tally.filter("kept", tells)))


def _stated_class(lines: OrderLines, classes: Classes) -> pl.Expr:
    return lines.mapped("class", {m: _KINDS[kind] for m, kind in classes.items() if kind}, pl.Int8)


def line_class(lines: OrderLines, classes: Classes, delivery_days: pl.Expr) -> pl.Expr:
    """Each line's class, from its `class` cell or else from its promise.

    A promise is short if it is less than the `delivery_days` from the primary to the customer.
    """
    promised = (lines.column("promised_days") < delivery_days).cast(pl.Int8)  # SHORT is 1.
    return pl.coalesce(_stated_class(lines, classes), promised, pl.lit(UNKNOWN, pl.Int8))


def tally_promises(
    lines: OrderLines, classes: Classes, region: pl.Expr, last_mile_days: pl.Expr
) -> pl.DataFrame:
    """The `promises` table, by which `pws design` tells what would be short from elsewhere."""
    stated = _stated_class(lines, classes)
    keys = {
        "region": region,
        "promised_days": pl.when(stated.is_null()).then("promised_days").floor().cast(pl.Int64),
        "class": stated.fill_null(UNKNOWN),
        "last_mile_days": last_mile_days.cast(pl.Int64),
    }
    counts = KEPT & (QUANTITY > 0) & (stated.is_not_null() | lines.given("promised_days"))
    found = lines.frame.select(**keys, quantity=QUANTITY, counts=counts).filter("counts")
    words = pl.col("class").replace_strict({SHORT: "short", LONG: "long"}, default=None)
    sums = found.group_by(*keys).agg(QUANTITY.sum().round(3)).sort(*keys)
    return sums.with_columns(pl.col("region").cast(pl.String), words)


def _class_of(mode: str, short: set[str], modes: Classes | None) -> str | None:
    known = {"short": "short", "long": "long", **(modes or {}), **dict.fromkeys(short, "short")}
    otherwise = None if modes is not None else "long" if short else guessed_class(mode)
    return known.get(key(mode), otherwise)


def _name_unknown(lines: OrderLines, unknown: pl.DataFrame, among: int, *, tabled: bool) -> None:
    count, names = int(unknown["lines"].sum()), listed(unknown["class"], len(unknown), 12)
    text = (
        "Give {} with the columns mode and class (short or long), or name each short mode with {}; "
        "the others are then long."
    )
    cure = Message(text, Option("modes"), Option("short_modes"))
    if not tabled and count > _MOST_UNKNOWN * among:
        problem = sentences(f"pws cannot tell the class of {names}.", cure)
        raise lines.error("unknown_mode", problem, row=first_of(unknown), column="class")
    advice = "Give it a class in the modes table." if tabled else cure
    problem = sentences("its class is not known.", advice)
    lines.list_values(unknown, map(quoted, unknown["class"]), "unknown_mode", "class", problem)
    told = f"The class of {names} is not known, on {counted(count, 'line')}."
    lines.notes.append(sentences(told, "They are demand all the same.", advice))
