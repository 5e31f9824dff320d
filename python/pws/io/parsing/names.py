"""Names are text. These functions keep them so on the way into a spreadsheet and back."""

import unicodedata
from collections.abc import Iterable

import numpy as np
import polars as pl
from rapidfuzz import fuzz, process

_FORMULA = r"'*[=+\-@\t\r]"
_UNTIDY = r"^[\s'=]|\s$|^$|[^\x00-\x7f]"


def escaped(names: pl.Series) -> pl.Series:
    """Puts an apostrophe before what a spreadsheet would run when it opens a CSV file."""
    return names.str.replace(f"^({_FORMULA})", "'${1}")


def tidy(cells: pl.Series, *, unescape: bool) -> pl.Series:
    """Cells as names without the space around them; null where blank."""
    if cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    text = cells.cast(pl.String)
    if cells.dtype.is_decimal():
        return text.str.replace(r"\.0*$|(\.[0-9]*[1-9])0+$", "${1}")
    if cells.dtype.is_integer() or not _distinct(text).str.contains(_UNTIDY).any():
        return text
    # macOS spells é as two characters, and pasted text brings no-break spaces.
    text = text.str.normalize("NFC").str.replace_all("\xa0", " ", literal=True)
    text = text.str.replace_all(r"^[\s\p{Cf}]+|[\s\p{Cf}]+$", "")
    if unescape:
        # ="007" is how exports keep a spreadsheet from dropping the zeros.
        text = text.str.replace(r'^="([^"]*)"$', "${1}").str.replace(f"^'({_FORMULA})", "${1}")
    return text.replace("", None)


def _distinct(text: pl.Series) -> pl.Series:
    """Comparing hashes takes a third of the time of `unique`, which every clean file would pay."""
    return text.gather(text.hash().arg_unique())


class Known:
    """Distinct names, each coded by its position, as in an Enum.

    Polars builds an Enum's hash table again at each use, which for a large catalogue would cost
    more than reading its forecast. These categories are built once.
    """

    def __init__(self, names: pl.Series) -> None:
        self.categories = names
        self.dtype: pl.DataType = pl.Categorical(pl.Categories.random())
        self._coded = names.cast(self.dtype)  # The codes last only while a series has them.
        if not self._coded.to_physical().is_sorted():
            self.dtype = pl.Enum(names)


def as_known(cells: pl.Series, among: pl.Enum | Known) -> pl.Series:
    """Cells as the names that they spell exactly; otherwise null."""
    kind = among.dtype if isinstance(among, Known) else among
    if cells.dtype == kind:
        return cells
    # Rows mostly come grouped by name, and finding a run is far cheaper than a look-up.
    if 2 * len(cells.head(1000).rle()) <= len(cells.head(1000)):
        lengths, names = cells.rle().struct.unnest()
        runs = np.repeat(np.arange(len(names), dtype=np.uint32), lengths.to_numpy())
        return _coded(names, kind, len(among.categories)).gather(runs)
    return _coded(cells, kind, len(among.categories))


def _coded(cells: pl.Series, kind: pl.DataType, count: int) -> pl.Series:
    coded = cells.cast(pl.String).cast(kind, strict=False)
    added = coded.to_physical().cast(pl.Int64) >= count
    return pl.select(pl.when(~added).then(coded)).to_series() if added.any() else coded


def nearest(name: str, choices: Iterable[str], least: float = 0.75) -> str | None:
    """The choice that this name was probably meant to be, if any is `least` alike.

    >>> nearest("Mug-bleu", ["mug-red", "mug-blue"]), nearest("7", ["17", "007"])
    ('mug-blue', '007')
    """
    found = process.extractOne(
        name, list(choices), scorer=fuzz.ratio, processor=_plain, score_cutoff=100 * least
    )
    return found[0] if found else None


def likeness(one: str, other: str) -> float:
    """From 0 to 1, as `nearest` judges it."""
    return fuzz.ratio(one, other, processor=_plain) / 100


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name[:100]).lower().lstrip("0")
