"""Finds the row of the regions table that a destination falls under."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from pws.ingest.cleaning import places
from pws.ingest.cleaning.places import Meanings, Spellings, folded, meanings
from pws.ingest.orders.reference_tables import Served
from pws.model import InputError, Issue
from pws.model.wording import quoted

OTHERS = "*"

Destination = tuple[str | None, str | None]
"""A line's region cell and its country cell."""

How = Literal["plainly", "by meaning", "by spelling", "by country", "with the others"]


@dataclass(frozen=True)
class Match:
    """The `region` that serves a destination, and the name in the tables that says so."""

    region: int
    name: str
    how: How


@dataclass(frozen=True)
class _Row:
    """A row that is the whole of its `country` if `whole`, and else a place, perhaps within one."""

    name: str
    region: int
    country: str | None = None
    states: frozenset[str] = frozenset()
    whole: bool = False


class Directory:
    """The regions table, and the network's regions, each of which serves its own name.

    `seen` has the lines of each destination in the orders, which help to tell whether CA is
    California or Canada.
    """

    def __init__(
        self, regions: Sequence[str], table: Sequence[Served], seen: Mapping[Destination, int]
    ) -> None:
        self._regions, self._table, self._seen = regions, table, seen
        self._paired = any(place and country for place, country in seen)
        self._plain = {name: position for position, name in enumerate(regions)}
        for place, country, region in table:
            if not (place and country) and not self._paired:
                self._plain[place or country or ""] = region
            else:
                self._plain.pop(place or "", None)
        self._plain = {name.casefold(): at for name, at in self._plain.items()} | self._plain
        others = (region for place, country, region in table if (place, country) == (OTHERS, None))
        self._others = next(others, None)

    def find(self, place: str | None, country: str | None) -> Match | None:
        """The narrowest row that fits: the place, then its country, then all others."""
        if name := place or (None if self._paired else country):
            region = self._plain.get(name, self._plain.get(name.casefold()))
            if region is not None:
                return Match(region, name, "plainly")
        found = self._looked_up(place, country) if place or country else None
        if found is None and self._others is not None:
            return Match(self._others, OTHERS, "with the others")
        return found

    def _looked_up(self, place: str | None, country: str | None) -> Match | None:
        place, code = places.parted(place, country)
        if place:
            if found := self._by_name(place, code):
                return found
            if found := self._by_spelling(place, code):
                return found
            if code is None:
                within = {state[:2] for state in self._meanings(place, None).states}
                code = within.pop() if len(within) == 1 else None
        rows = [row for row in self._rows if row.whole and row.country == code]
        if found := _agreed(rows, "by country" if place else "by meaning"):
            return found
        if country and not places.is_listed(country):
            return self._by_name(country, None) or self._by_spelling(country, None)
        return None

    def _by_name(self, place: str, code: str | None) -> Match | None:
        means = self._meanings(place, code)
        alike = [
            row
            for row in self._named.get(folded(place), ())
            if not row.whole and (None in (code, row.country) or code == row.country)
        ]
        alike = [row for row in alike if row.country] or alike
        if same := [row for row in alike if row.name == place]:
            return _agreed(same, "plainly")
        if alike:
            return _agreed(alike, "by meaning")
        rows = [
            row
            for row in self._listed
            if (row.country == means.country if row.whole else row.states & means.states)
        ]
        return _agreed(rows, "by meaning")

    def _by_spelling(self, place: str, code: str | None) -> Match | None:
        names = self._spellings.near(place)
        if not names and code and len(start := folded(place)) >= 4 and not places.is_listed(place):
            single = (name for name in places.state_names(code) if " " not in name)
            names = [name for name in single if folded(name).startswith(start)]  # "Calif."
        found = [self._by_name(name, code) for name in names]
        first = found[0] if found else None
        if first and all(match and match.region == first.region for match in found):
            return Match(first.region, first.name, "by spelling")
        return None

    def _meanings(self, place: str, code: str | None) -> Meanings:
        means = meanings(place, code)
        if means.states and means.country and self._column_holds:
            return _only(means, self._column_holds)
        return means

    @cached_property
    def _column_holds(self) -> str | None:
        names = {place for place, _ in self._seen if place}
        return "states" if self._paired else _holds(names, map(meanings, names))

    @cached_property
    def _lines(self) -> Counter[str]:
        """The lines to each country and each state."""
        lines: Counter[str] = Counter()
        for destination, count in self._seen.items():
            place, code = places.parted(*destination)
            means = self._meanings(place, code) if place else Meanings(frozenset(), None)
            for meant in {code, means.country, *means.states, *(s[:2] for s in means.states)}:
                lines[meant or ""] += count
        return lines

    @cached_property
    def _rows(self) -> list[_Row]:
        # Beside a table, a region's name is a label: NE is not Nebraska.
        table = self._table or [(name, None, at) for at, name in enumerate(self._regions)]
        tabled = {folded(place) for place, _, _ in table if place}
        rows = [_Row(name, at) for at, name in enumerate(self._regions)]
        rows = [row for row in rows if folded(row.name) not in tabled]
        loose = {}
        for text, country, region in table:
            place, code = places.parted(None if text == OTHERS else text, country)
            if code and (place is None or places.country_code(place) == code):
                rows.append(_Row(country or code, region, code, whole=True))
            elif place and code:
                rows.append(_Row(place, region, code, meanings(place, code).states))
            elif place:
                loose[place] = region
        means = {name: self._row_meanings(name) for name in loose}
        holds = _holds(means, means.values())
        return rows + [self._row(name, loose[name], means[name], holds) for name in loose]

    def _row_meanings(self, name: str) -> Meanings:
        usual = meanings(name)
        anywhere = meanings(name, coded=self._lines).states
        return Meanings(usual.states | {s for s in anywhere if self._lines[s]}, usual.country)

    def _row(self, name: str, region: int, means: Meanings, holds: str | None) -> _Row:
        if means.states and means.country:
            as_state = any(self._lines[state] for state in means.states)
            if holds is None and as_state and self._lines[means.country]:
                message = (
                    f"The regions table: {quoted(name)} is both a state and a country in the "
                    "orders. Add a column country, and fill it in for that row."
                )
                raise InputError(Issue("ambiguous_value", message, table="regions"))
            means = _only(means, holds or ("states" if as_state else "countries"))
        if means.country:
            return _Row(name, region, means.country, whole=True)
        if means.states and len(folded(name)) <= 3:
            # WA is Washington for one shop, and Western Australia for another.
            state = max(sorted(means.states), key=lambda state: self._lines[state[:2]])
            if self._lines[state[:2]]:
                return _Row(name, region, state[:2], frozenset([state]))
        return _Row(name, region, None, means.states)

    @cached_property
    def _named(self) -> dict[str, list[_Row]]:
        named: dict[str, list[_Row]] = {}
        for row in self._rows:
            named.setdefault(folded(row.name), []).append(row)
        return named

    @cached_property
    def _listed(self) -> list[_Row]:
        return [row for row in self._rows if row.whole or row.states]

    @cached_property
    def _spellings(self) -> Spellings:
        countries = {state[:2] for row in self._listed for state in row.states}
        states = (name for country in countries for name in places.state_names(country))
        return Spellings([*(row.name for row in self._rows), *states])


def _agreed(rows: Sequence[_Row], how: How) -> Match | None:
    regions = {row.region for row in rows}
    return Match(rows[0].region, rows[0].name, how) if len(regions) == 1 else None


def _holds(names: Iterable[str], means: Iterable[Meanings]) -> str | None:
    """Whether a column's doubtful names are "states" or "countries", going by its plain ones."""
    pairs = list(zip(names, means, strict=True))
    states = sum(bool(m.states and not m.country) for _, m in pairs)
    countries = [name for name, m in pairs if m.country and not m.states]
    if states and not any(len(name) == 2 for name in countries):
        return "states"
    return "countries" if not states and len(countries) > 1 else None


def _only(means: Meanings, kind: str) -> Meanings:
    return (
        Meanings(means.states, None) if kind == "states" else Meanings(frozenset(), means.country)
    )
