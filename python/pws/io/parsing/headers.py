"""Finds a table's header row, and matches its headers to our columns."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import SequenceMatcher

from pws.io.parsing.reading import Reading
from pws.model import InputError
from pws.model.columns import Column, Schema
from pws.model.errors import warn
from pws.model.wording import listed, quoted

ROWS_SEARCHED = 50
_UNIT = re.compile(r"[(\[]\s*(?:days?|units?|pcs|usd|eur|gbp|[$€£¥%])\s*[)\]]\s*$")
_SLIP, _ALIKE, _HINT = 0.87, 0.75, 0.5


def key(header: str) -> str:
    """What is left of a header without its case, spacing and punctuation."""
    text = unicodedata.normalize("NFKC", str(header)[:200]).casefold()
    return re.sub(r"[\W_]+", "", _UNIT.sub("", text))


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


def match(label: str, headers: Sequence[str], schema: Schema, reading: Reading) -> dict[str, int]:
    """The position of each column that the table has."""
    positions: dict[str, list[int]] = {}
    for position, header in enumerate(headers):
        positions.setdefault(key(header), []).append(position)
    renames = reading.columns or {}
    found = {c.name: c.position for c in schema.columns if c.position is not None}
    named = [column for column in schema.columns if column.position is None]
    faults = []
    # A header that the user has given to one column cannot also serve another by its name.
    for column in sorted(named, key=lambda column: column.name not in renames):
        for spelling in _spellings(column, reading):
            free = [p for p in positions.get(key(spelling), []) if p not in found.values()]
            if len(free) > 1:
                faults.append(
                    f"{label}: columns {free[0] + 1} and {free[1] + 1} are both called "
                    f"{quoted(headers[free[0]])}. Remove or rename one."
                )
            if free:
                found[column.name] = free[0]
                if spelling == renames.get(column.name):
                    reading.renamed.add(column.name)
                break
    used = set(found.values())
    spare = [header for position, header in enumerate(headers) if position not in used and header]
    absent = [column for column in schema.columns if column.name not in found]
    faults += [_missing(label, c, headers, spare, reading) for c in absent if c.required]
    faults += _misspelt(label, spare, absent)
    if faults:
        raise InputError(*faults)
    return {column.name: found[column.name] for column in schema.columns if column.name in found}


def position_of(column: Column, headers: Sequence[str], reading: Reading) -> int | None:
    """Where one column stands, for a caller that does not read the rest."""
    keys = [key(header) for header in headers]
    spellings = map(key, _spellings(column, reading))
    return next((keys.index(spelling) for spelling in spellings if spelling in keys), None)


def header_of(column: Column, label: str, headers: Sequence[str], reading: Reading) -> str:
    """As `position_of`, for a column that must be there."""
    position = position_of(column, headers, reading)
    if position is None:
        raise InputError(_missing(label, column, headers, list(headers), reading))
    return headers[position]


def is_slip(found: str, wanted: str) -> bool:
    """Whether one name is a likely misspelling of the other."""
    return _likeness(found, wanted) >= _SLIP


def _spellings(column: Column, reading: Reading) -> list[str]:
    renamed = (reading.columns or {}).get(column.name)
    return [*([renamed] if renamed else []), column.name, *column.aliases]


def _likeness(header: str, name: str) -> float:
    found, wanted = key(header), key(name)
    return 1.0 if sorted(found) == sorted(wanted) else SequenceMatcher(None, found, wanted).ratio()


def _missing(
    label: str, column: Column, headers: Sequence[str], spare: list[str], reading: Reading
) -> str:
    name, wanted = column.name, _spellings(column, reading)[0]
    nearest = max(spare[:200], key=lambda header: _likeness(header, wanted), default="")
    if _likeness(nearest, wanted) > _HINT:
        cure = (
            f"Is it {quoted(nearest)}? Rename that to {name}, or pass "
            f"--column {quoted(f'{name}={nearest}')}."
        )
    else:
        cure = (
            f"Its headers are {listed(headers, len(headers), 12)}. Add the column, or name "
            f"yours with --column {name}=HEADER."
        )
    return f"{label}: there is no column {wanted}. {cure}"


def _misspelt(label: str, spare: list[str], absent: list[Column]) -> list[str]:
    """A slip in an optional column's name would otherwise put its default in its place."""
    faults = []
    for header in spare[:200] if absent else []:
        column = max(absent, key=lambda column: _likeness(header, column.name))
        likeness = 0 if column.required else _likeness(header, column.name)
        question = f"{label}: pws has no column {quoted(header)}. Did you mean {column.name}?"
        if likeness >= _SLIP:
            faults.append(f"{question} Rename it so, or to something less alike.")
        elif likeness >= _ALIKE:
            warn(f"{question} It was ignored.")
    return faults
