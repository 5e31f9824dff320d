"""Finds a table's header row, and matches its headers to our columns."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import polars as pl

from pws.io.parsing.dates import looks_like_date
from pws.io.parsing.names import likeness
from pws.io.parsing.numbers import numbers_among
from pws.io.parsing.reading import Origin, Reading
from pws.model import InputError
from pws.model.columns import Column, Schema
from pws.model.issues import Issue, Message, Option, with_severity
from pws.model.wording import listed, quoted

if TYPE_CHECKING:
    from pws.io.formats import Source

ROWS_SEARCHED = 50
_UNIT = re.compile(r"[(\[]\s*(?:days?|units?|pcs|usd|eur|gbp|[$€£¥%])\s*[)\]]\s*$")
# ERPNext's report view heads a line's field so, where its Data Export writes "(Items)".
_ERPNEXT_LINES = re.compile(r"\((?:sales|purchase) (?:order|invoice) item\)")
_SLIP, _ALIKE, _ALIAS_HINT, _HINT = 0.87, 0.75, 0.65, 0.5
_SAMPLED_ROWS, _FEWEST_ROWS = 50_000, 20
_IDENTIFIER = re.compile(r"(?i:[\W_](?:id|no|nr|number|code|ref))\W*$|[a-z]I[dD]$|#$")
_OF_A_LINE = re.compile(r"(?i)line|order|pos|seq|row")


@lru_cache(maxsize=1 << 15)  # A wide table's headers are compared many times.
def key(header: str) -> str:
    """What is left of a header without its case, spacing and punctuation."""
    text = unicodedata.normalize("NFKC", str(header)[:200]).casefold()
    return re.sub(r"[\W_]+", "", _UNIT.sub("", _ERPNEXT_LINES.sub("(items)", text)))


def known_keys(schema: Schema, reading: Reading) -> frozenset[str]:
    """Every header that the schema would recognise."""
    names = [name for column in schema.columns for name in _spellings(column, reading)]
    return frozenset(map(key, names))


def header_score(cells: Sequence[str | None], known: frozenset[str]) -> tuple[int, int]:
    """The header is the first row with the highest score: most known names, else most cells."""
    filled = [cell for cell in cells if cell and cell.strip()]
    matches = len(known.intersection(map(key, filled)))
    # pandas and R leave the header of their index blank.
    return matches, len(filled) + (0 < len(filled) == len(cells) - 1 and not cells[0])


class FreeHeaders:
    """The headers of a table that no column of ours has taken yet."""

    def __init__(self, source: "Source", taken: Collection[int] = ()) -> None:
        self._source, self._free = source, defaultdict[str, list[int]](list)
        for position, header in enumerate(source.headers):
            if position not in taken:
                self._free[key(header)].append(position)

    def take(self, spellings: Iterable[str], most: int | None = 1) -> list[int]:
        """The positions of the first of these that the table has. Each may stand only once."""
        present = [name for name in dict.fromkeys(map(key, spellings)) if name in self._free]
        found = [self._free.pop(name) for name in present[:most]]
        for first, second, *_ in (positions for positions in found if len(positions) > 1):
            header = quoted(self._source.headers[first])
            problem = f"columns {first + 1} and {second + 1} are both called {header}."
            raise self._source.origin.error("repeated_column", f"{problem} Remove or rename one.")
        return [position for (position,) in found]


def match(source: "Source", schema: Schema, reading: Reading) -> dict[str, int]:
    """The position of each column that the table has."""
    origin, headers, renames = source.origin, source.headers, reading.columns or {}
    found = {c.name: c.position for c in schema.columns if c.position is not None}
    free = FreeHeaders(source, set(found.values()))
    # A header that the user has given to one column cannot also serve another by its name.
    for column in sorted(schema.columns, key=lambda column: column.name not in renames):
        for position in [] if column.name in found else free.take(_spellings(column, reading)):
            found[column.name] = position
            if column.name in renames and key(headers[position]) == key(renames[column.name]):
                reading.renamed.add(column.name)
    used = set(found.values())
    spare = [header for position, header in enumerate(headers) if position not in used and header]
    absent = [column for column in schema.columns if column.name not in found]
    issues = [_missing(source, c, used, reading) for c in absent if c.required]
    issues += _misspelt(origin, spare, absent)
    reading.log.add(*with_severity(issues, "warning"))
    if faults := with_severity(issues, "error"):
        raise InputError(*faults)
    return {column.name: found[column.name] for column in schema.columns if column.name in found}


def position_of(column: Column, headers: Sequence[str], reading: Reading) -> int | None:
    """Where one column stands, for a caller that does not read the rest."""
    keys = [key(header) for header in headers]
    spellings = map(key, _spellings(column, reading))
    return next((keys.index(spelling) for spelling in spellings if spelling in keys), None)


def suggest(
    column: Column, source: "Source", taken: Collection[int] = (), named: str | None = None
) -> str | None:
    """The header that probably holds a missing column, by its name and by its values.

    `taken` has the positions in use, and `named` is the header that the user gave for it.
    """
    free = [p for p, header in enumerate(source.headers) if header and p not in taken][:200]
    sample = source.sample(free, _SAMPLED_ROWS)
    fitting = [
        source.headers[p] for p in free if _could_hold(column, source.headers[p], sample[str(p)])
    ]
    if len(fitting) == 1 and column.kind in ("date", "timestamp") and sample.height:
        return fitting[0]
    by_name = _most_alike(fitting, [named or column.name], _HINT)
    return by_name or _most_alike(fitting, [column.name, *column.aliases], _ALIAS_HINT)


def _could_hold(column: Column, header: str, cells: pl.Series) -> bool:
    cells = cells.filter(cells.str.strip_chars() != "")
    values = cells.unique(maintain_order=True).head(100).to_list()
    if column.kind == "number":
        return not _IDENTIFIER.search(header) and 2 * len(numbers_among(values)) >= len(values)
    if column.kind != "text":
        # An order's number or a postcode may look like a spreadsheet's serial date.
        written = [value for value in values if "date" in key(header) or not value.isdigit()]
        return 2 * sum(map(looks_like_date, written)) > len(values)
    if not column.repeats:
        return True
    # Lines are numbered through the file, or from 1 in each order.
    unique = len(cells) >= _FEWEST_ROWS and cells.n_unique() > 0.98 * len(cells)
    counts = set(values) == set(map(str, range(1, len(values) + 1)))
    return not (unique or (counts and _OF_A_LINE.search(header)))


def is_slip(found: str, wanted: str) -> bool:
    """Whether one name is a likely misspelling of the other."""
    return _likeness(found, wanted) >= _SLIP


def _spellings(column: Column, reading: Reading) -> list[str]:
    renamed = (reading.columns or {}).get(column.name)
    return [*([renamed] if renamed else []), column.name, *column.aliases]


def _likeness(header: str, name: str) -> float:
    found, wanted = key(header), key(name)
    return 1.0 if sorted(found) == sorted(wanted) else likeness(found, wanted)


def _most_alike(headers: Sequence[str], names: Sequence[str], least: float) -> str | None:
    scores = {header: max(_likeness(header, name) for name in names) for header in headers[:200]}
    return max((h for h in scores if scores[h] > least), key=scores.__getitem__, default=None)


def _missing(source: "Source", column: Column, taken: Collection[int], reading: Reading) -> Issue:
    guess = suggest(column, source, taken, (reading.columns or {}).get(column.name))
    option = Option("columns", {column.name: guess or "HEADER"})
    shown = listed(source.headers, len(source.headers), 12)
    cure = Message("Its headers are {}. Add the column, or name yours with {}.", shown, option)
    if guess:
        cure = Message("Is it {}? Rename it to {}, or give {}.", quoted(guess), column.name, option)
    problem = Message("there is no column {}. {}", _spellings(column, reading)[0], cure)
    return replace(source.origin.issue("missing_column", problem), column=column.name)


def _misspelt(origin: Origin, spare: list[str], absent: list[Column]) -> Iterator[Issue]:
    """A slip in an optional column's name would otherwise put its default in its place."""
    for header in spare[:200] if absent else []:
        column = max(absent, key=lambda column: _likeness(header, column.name))
        alike = 0 if column.required else _likeness(header, column.name)
        if alike >= _ALIKE:
            refused = alike >= _SLIP
            cure = "Rename it so, or to something less alike." if refused else "It was ignored."
            problem = f"pws has no column {quoted(header)}. Did you mean {column.name}? {cure}"
            issue = origin.issue("misspelt_column", problem, "error" if refused else "warning")
            yield replace(issue, column=header)
