"""Finds the row of the regions table that a destination falls under."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain
from typing import Literal, NamedTuple

from pws.ingest.cleaning import places
from pws.ingest.cleaning.places import Meanings, folded, meanings
from pws.ingest.references import Served
from pws.model import InputError, Issue
from pws.model.wording import quoted

OTHERS = "*"

Destination = tuple[str | None, str | None]
"""A line's region cell and its country cell."""
Seen = Mapping[Destination, int]
"""The lines of each destination in the orders."""
How = Literal["plainly", "by meaning", "by country", "with the others"]


class Match(NamedTuple):
    """The `region` that serves a destination, and the name in the tables that says so."""

    region: int
    name: str
    how: How


Matches = dict[Destination, Match | None]


class _Row(NamedTuple):
    name: str
    region: int
    country: str | None = None


def match_destinations(regions: Sequence[str], table: Sequence[Served], seen: Seen) -> Matches:
    """The narrowest row that fits: the place, then its country, then all others."""
    paired = any(place and country for place, country in seen)
    plain = {name: position for position, name in enumerate(regions)}
    for place, country, region in table:
        plain.pop(place or "", None)
        plain |= {} if paired or (place and country) else {place or country or "": region}
    plain = {name.casefold(): region for name, region in plain.items()} | plain
    fallback = {row[:2]: row[2] for row in table}.get((OTHERS, None))
    others = None if fallback is None else Match(fallback, OTHERS, "with the others")
    found, directory = Matches(), None
    for place, country in seen:
        name = place or ("" if paired else country) or ""
        if name and (at := plain.get(name, plain.get(name.casefold()))) is not None:
            found[place, country] = Match(at, name, "plainly")
        elif place or country:  # Only now are the lists of states and countries loaded.
            directory = directory or _Directory(regions, table, seen, paired)
            found[place, country] = next(filter(None, directory.search(place, country)), others)
        else:
            found[place, country] = others
    return found


class _Directory:
    """The rows by name, state and country. The orders help to tell whether CA is Canada."""

    def __init__(self, regions: Sequence[str], table: Sequence[Served], seen: Seen, paired: bool):
        self._has_states = paired or _are_states({p: meanings(p) for p, _ in seen if p})
        self._lines = Counter[str | None]()
        for destination, count in seen.items():
            place, code = places.parted(*destination)
            states, country = self._meanings(place or "", code)
            areas = {code, country, *states, *(state[:2] for state in states)}
            self._lines.update(dict.fromkeys(areas, count))
        self._named: dict[str, list[_Row]] = defaultdict(list)
        self._covering: dict[str | None, list[_Row]] = defaultdict(list)
        # Beside a table, a region's name is a label: NE is not Nebraska.
        table = table or [(name, None, at) for at, name in enumerate(regions)]
        tabled, loose = {folded(place) for place, _, _ in table if place}, {}
        for at, name in enumerate(regions):
            self._named[folded(name)] += [] if folded(name) in tabled else [_Row(name, at)]
        for text, country, region in table:
            place, code = places.parted(None if text == OTHERS else text, country)
            if code and (place is None or places.country_code(place) == code):
                self._covering[code].append(_Row(country or code, region))
            elif place and code:
                self._add(_Row(place, region, code), meanings(place, code).states)
            elif place:
                loose[place] = region
        means = {name: self._row_meanings(name) for name in loose}
        for name, meant in means.items():
            self._add_loose(name, loose[name], meant, _are_states(means) if all(meant) else None)
        countries = {code[:2] for code in self._covering if code and "-" in code}
        rows = chain(*self._named.values(), *self._covering.values())
        self._spellings = [*(row.name for row in rows), *chain(*map(places.state_names, countries))]

    def _add(self, row: _Row, states: Collection[str]) -> None:
        self._named[folded(row.name)].append(row)
        for state in states:
            self._covering[state].append(row)

    def _row_meanings(self, name: str) -> Meanings:
        states, country = meanings(name)
        anywhere = meanings(name, coded=filter(None, self._lines)).states
        return Meanings(states | {state for state in anywhere if self._lines[state]}, country)

    def _add_loose(self, name: str, region: int, meant: Meanings, is_state: bool | None) -> None:
        """For a row that names no country."""
        states, country = meant
        if states and country and is_state is None:
            is_state = any(self._lines[state] for state in states)
            if is_state and self._lines[country]:
                message = (
                    f"The regions table: {quoted(name)} is both a state and a country in the "
                    "orders. Add a column country, and fill it in for that row."
                )
                raise InputError(Issue("ambiguous_value", message, table="regions"))
        # WA is Washington for one shop, and Western Australia for another.
        state = max(sorted(states), key=lambda state: self._lines[state[:2]], default="")
        if country and not is_state:
            self._covering[country].append(_Row(name, region))
        elif state and len(folded(name)) <= 3 and self._lines[state[:2]]:
            self._add(_Row(name, region, state[:2]), [state])
        else:
            self._add(_Row(name, region), states)

    def _meanings(self, place: str, code: str | None) -> Meanings:
        states, country = meanings(place, code)
        if states and country and self._has_states is not None:
            return Meanings(states, None) if self._has_states else Meanings(frozenset(), country)
        return Meanings(states, country)

    def search(self, place: str | None, country: str | None) -> Iterator[Match | None]:
        """What each way of reading a destination gives, the narrowest first."""
        place, code = places.parted(place, country)
        if place:
            yield self._by_name(place, code)
            yield self._by_spelling(place, code)
            within = {state[:2] for state in self._meanings(place, None).states}
            code = code or (within.pop() if len(within) == 1 else None)
        yield _agreed(self._covering[code], "by country" if place else "by meaning")
        if country and not places.is_listed(country):
            yield self._by_name(country, None) or self._by_spelling(country, None)

    def _by_name(self, place: str, code: str | None) -> Match | None:
        alike = [r for r in self._named[folded(place)] if not code or r.country in (None, code)]
        alike = [row for row in alike if row.country] or alike
        if same := [row for row in alike if row.name == place]:
            return _agreed(same, "plainly")
        states, country = self._meanings(place, code)
        meant = [row for area in (*sorted(states), country) for row in self._covering[area]]
        return _agreed(alike or meant, "by meaning")

    def _by_spelling(self, place: str, code: str | None) -> Match | None:
        names = places.meant_by(place, self._spellings)
        if not names and code and len(start := folded(place)) >= 4 and not places.is_listed(place):
            single = (name for name in places.state_names(code) if " " not in name)
            names = [name for name in single if folded(name).startswith(start)]  # "Calif."
        found = [self._by_name(name, code) for name in names]
        return _agreed(list(filter(None, found)), "by meaning") if all(found) else None


def _agreed(rows: Sequence[_Row | Match], how: How) -> Match | None:
    agree = len({row.region for row in rows}) == 1
    return Match(rows[0].region, rows[0].name, how) if agree else None


def _are_states(means: Mapping[str, Meanings]) -> bool | None:
    """Whether a column's doubtful names are states or countries, going by its plain ones."""
    states = any(meant.states and not meant.country for meant in means.values())
    countries = [name for name, meant in means.items() if meant.country and not meant.states]
    if states:
        return None if any(len(name) == 2 for name in countries) else True
    return False if len(countries) > 1 else None
