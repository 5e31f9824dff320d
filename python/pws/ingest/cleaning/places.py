"""What a destination's name can mean, by the ISO 3166 lists of countries and their states."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import NamedTuple

from rapidfuzz.distance import OSA

CODED_COUNTRIES = frozenset({"US", "CA", "AU"})
"""Where people write a state as a bare code, such as TX."""

_OTHER_NAMES = {"UK": "GB", "Great Britain": "GB", "Britain": "GB", "Deutschland": "DE"}
_OTHER_NAMES |= {"Holland": "NL", "The Netherlands": "NL", "Russia": "RU", "Turkey": "TR"}
_OTHER_NAMES |= {"Eire": "IE", "Republic of Ireland": "IE"}
_WITH_COUNTRY = re.compile(r"(.+?)\s*(?:\(([^()]+)\)|,\s*([^,]+))")


class Meanings(NamedTuple):
    """The states, as in US-CA, and the country that a name may stand for."""

    states: frozenset[str]
    country: str | None


def words(text: str) -> list[str]:
    """A name without its case, accents and punctuation."""
    plain = unicodedata.normalize("NFKD", text.casefold().replace("&", " and "))
    return re.findall(r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c)))


@lru_cache(1 << 14)
def folded(text: str) -> str:
    """The name's words, run together."""
    return "".join(words(text)) or text


def country_code(text: str | None) -> str | None:
    """The two-letter code, or for a country that is not on the list its folded name."""
    return _countries().get(folded(text), folded(text)) if text else None


def parted(place: str | None, country: str | None) -> tuple[str | None, str | None]:
    """A place and its country's code, which may stand in the place as in "Texas (US)"."""
    both = _WITH_COUNTRY.fullmatch(place or "")
    if both and (code := _countries().get(folded(both[2] or both[3]))):
        named = meanings(both[1], code).states
        if named and country_code(country) in (None, code):
            return both[1], code
    return place, country_code(country)


def meanings(
    text: str, country: str | None = None, coded: Iterable[str] = CODED_COUNTRIES
) -> Meanings:
    """Within a `country` a name can only be a state. Else only the `coded` have codes alone."""
    name = folded(text)
    states = _states().get(name, frozenset())
    whole = None if country else _countries().get(name)
    if country or whole or len(name) <= 3:
        within = {country} if country else set(coded)
        states = frozenset(state for state in states if state[:2] in within)
    return Meanings(states, whole)


def is_listed(text: str) -> bool:
    """Whether a name is that of some state or country."""
    return folded(text) in _states() or folded(text) in _countries()


@cache
def state_names(country: str) -> tuple[str, ...]:
    """The names of a country's states."""
    return tuple(name for code, name in _subdivisions() if code[:2] == country)


def meant_by(text: str, names: Iterable[str]) -> list[str]:
    """The names that a text could be a slip for: a letter added, lost, changed or moved.

    Never in a number or a short word, for "Zone A" is no slip for "Zone B". And a real place is no
    slip, as Iceland is none for Ireland.
    """

    def short_words(name: str) -> set[str]:
        return {word for word in words(name) if len(word) < 5 or not word.isalpha()}

    own = folded(text)
    near = (n for n in ([] if is_listed(text) else names) if OSA.distance(own, folded(n)) == 1)
    # A letter that is lost may leave a short word. Names that differ in their last are a series.
    pairs = ((name, *sorted((text, name), key=len)) for name in near)
    near = (name for name, short, long in pairs if short_words(long) <= set(words(short)))
    return sorted({name for name in near if folded(name)[:-1] != own[:-1] or is_listed(name)})


@cache
def _countries() -> dict[str, str]:
    import pycountry

    fields = ("alpha_2", "alpha_3", "name", "official_name", "common_name")
    names = {dict(one).get(field): one.alpha_2 for one in pycountry.countries for field in fields}
    return {folded(name): code for name, code in (names | _OTHER_NAMES).items() if name}


@cache
def _subdivisions() -> list[tuple[str, str]]:
    import pycountry

    # Some names end in another in square brackets.
    return [(state.code, state.name.partition(" [")[0]) for state in pycountry.subdivisions]


@cache
def _states() -> dict[str, frozenset[str]]:
    states: dict[str, set[str]] = {}
    for code, name in _subdivisions():
        for spelling in (name, code[3:]):
            states.setdefault(folded(spelling), set()).add(code)
        if len(code) > 4:  # AR-E would be "are".
            states.setdefault(folded(code), set()).add(code)
    return {name: frozenset(codes) for name, codes in states.items()}
