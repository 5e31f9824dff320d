"""Products as exports name and count them: `[SKU] Name`, and units such as Dozens."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import polars as pl

DROP_SHIP = (
    r"(?i)^(?:(?:[^n]|n[^o]|no[^nt _-]).*)?"  # It does not start with "no", "non" or "not".
    r"(?:drop.?ship|streckengesch|livraison directe|(?:supplier|vendor).direct)"
)
"""Words for goods that the supplier delivers to the customer."""
_PRINTERS = "printful|printify|gelato|spocket|dsers|cj"
BY_SUPPLIER = rf"{DROP_SHIP}|^(?:supplier|vendor|manufacturer|{_PRINTERS})\b"
"""In a column that says who delivers, these words are enough."""
OF_SIZE = re.compile(r"(?i)weight|dimension|length|volume|size|option|variant|content|pack[ai]")
"""Headers under which a unit of measure describes the product, and not what is counted."""

_CODED = r"(?s)^\[([^\]]+)\]\s*(.*)$"
_SINGLES = (
    "unit unite unidad unidade each ea piece pieza pc pce pcs no nos number item single stuck stk "
    "st stuk"
)
_PACKS = (
    "box|boxes|bx|pack|packs|pk|pkt|packet|case|cases|cs|carton|ctn|set|bag|tray|bundle|crate"
    "|pallet|plt|cse|outer|inner|karton|packung|kiste|doos|caja|boite|colis|scatola"
)
_HOLDERS = "sack|drum|bottle|jar|tin|can|tub|roll|keg"
_PACK_SIZE = re.compile(
    rf"(?:(?:{_PACKS}) ?(?:of |x ?)?|x ?)(\d{{1,6}})(?: ?(?:units?|pcs?|pieces?|ea))?"
    rf"|(\d{{1,6}}) ?(?:(?:units?|pcs?|pieces?|per) )?(?:{_PACKS}|units|pcs|pieces|ct|count)"
)
_AMOUNT = re.compile(
    rf"(?:(?:{_PACKS}|{_HOLDERS}) (?:of )?)?(\d{{1,6}}(?:\.\d\d?)?) ?([a-z]+)"
    rf"(?: (?:{_PACKS}|{_HOLDERS}))?"
)
# Outside brackets, a last word such as "in", "no" or "case" would mean something else.
_IN_HEADER = re.compile(r"(?i)(.+?)[ _]*(?:[(\[](?:in )?(.+)[)\]]|[ _](?:in[ _])?(kgs?|g|lbs?|ml))")
_YES = "true yes y t 1 x ja oui si sí sim wahr vrai vero verdadero waar"
_NO = "false no n f 0 none off nein non nee não falsch faux falso onwaar"
_SIZES: dict[str, dict[str, float]] = {
    "count": {
        _SINGLES: 1,
        "pair pr": 2,
        "halfdozen": 6,
        "dozen doz dz dzn douzaine docena dutzend": 12,
        "hundred": 100,
        "gross": 144,
        "thousand": 1000,
    },
    "mass": {
        "mg milligram": 0.001,
        "g gr gram gramme": 1,
        "kg kilo kilogram kilogramme": 1000,
        "t tonne": 1e6,
        "oz ounce": 28.349523125,
        "lb pound": 453.59237,
    },
    "volume": {"ml millilitre milliliter": 1, "cl": 10, "l ltr litre liter": 1000},
    "length": {
        "mm millimetre millimeter": 1,
        "cm centimetre centimeter": 10,
        "m metre meter": 1000,
        "inch in": 25.4,
        "ft foot feet": 304.8,
        "yd yard": 914.4,
    },
}


class Measure(NamedTuple):
    """A unit of measure. Two of one `kind` convert by the ratio of their sizes."""

    kind: str
    size: float

    @property
    def is_known(self) -> bool:
        """Whether it is a count, a mass, a volume or a length."""
        return self.kind in _SIZES


_MEASURES = {
    word: Measure(kind, size)
    for kind, sizes in _SIZES.items()
    for words, size in sizes.items()
    for word in words.split()
}


def measure(unit: str) -> Measure:
    """What a unit's name tells. One that tells no size, such as Box, is of a kind of its own.

    >>> measure("Dozens") == measure("Box of 12") == Measure("count", 12)
    True
    >>> measure("2.5 kg bag")
    Measure(kind='mass', size=2500.0)
    """
    plain = unicodedata.normalize("NFKD", unit.casefold().replace("(s)", "").replace("×", "x"))
    plain = "".join(mark for mark in plain if not unicodedata.combining(mark))
    pointed = re.sub(r"(?<=\d),(?=\d)", ".", plain)
    words = " ".join(re.findall(r"(?:[^\W_]|(?<=\d)\.(?=\d))+", pointed))
    if (pack := _PACK_SIZE.fullmatch(words)) and (size := int(pack[1] or pack[2])):
        return Measure("count", size)
    if (amount := _AMOUNT.fullmatch(words)) and float(amount[1]):
        one = measure(amount[2])
        if one.is_known:
            return Measure(one.kind, float(amount[1]) * one.size)
    word = words.replace(" ", "")
    singular = re.sub(r"(?<=[xhd])es$|s$", "", word)
    return _MEASURES.get(word) or _MEASURES.get(singular) or Measure(f"unit {singular}", 1)


def is_sealed(unit: str) -> bool:
    """Whether the unit is a pack of a known size, as a dozen or a 25 kg sack is and a kg is not."""
    kind, size = measure(unit)
    return size > 1 and (kind == "count" or any(map(str.isdigit, unit)))


@lru_cache(1024)
def is_pack(unit: str) -> bool:
    """Whether the unit is a box, a case or the like that does not tell its size."""
    return measure(unit) in map(measure, _PACKS.split("|"))


def split_unit(header: str) -> tuple[str, str | None]:
    """A header such as "On hand (kg)" without its unit of measure, and that unit if it has one."""
    if found := _IN_HEADER.fullmatch(header[:100].strip()):
        unit = found[2] or found[3]
        if measure(unit).is_known or is_pack(unit):
            return found[1], unit
    return header, None


def product_code(product: pl.Expr) -> pl.Expr:
    """The SKU in `[SKU] Name`; null where there is none."""
    return product.str.extract(_CODED, 1).str.strip_chars().replace("", None)


def without_text_mark(code: pl.Expr) -> pl.Expr:
    """Shopify writes '0042 for a code of digits, so that a spreadsheet keeps it as text."""
    return code.str.replace(r"^'([0-9][0-9.\-]*)$", "${1}")


def product_name(product: pl.Expr) -> pl.Expr:
    """The name, without any `[SKU]` before it."""
    return product.str.replace(_CODED, "${2}").replace("", None)


def yes_or_no(cell: pl.Expr) -> pl.Expr:
    """A flag, as programs and spreadsheets write one; null for any other text."""
    flags = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
    return cell.str.to_lowercase().replace_strict(flags, default=None, return_dtype=pl.Boolean)
