"""Which of the scenario's items a code in a stock table stands for."""

import polars as pl

from pws.io.parsing.products import product_code, without_text_mark

_BARE = pl.coalesce(product_code(pl.col("code")), without_text_mark(pl.col("code")))
_FOLDED = _BARE.str.to_lowercase()
# A spreadsheet turns the code 007 into the number 7.
_WITHOUT_ZEROS = _BARE.str.replace(r"^0+([0-9]+)$", "${1}")


def families(codes: pl.Series) -> list[str]:
    """A key that codes share if this reader, or that of the orders, could take them for one."""
    folded = codes.to_frame("code").select(_FOLDED).to_series()
    return [code.casefold().lstrip("0") for code in folded.to_list()]


def match_codes(codes: pl.Series, names: pl.Series) -> tuple[pl.Series, dict[str, str]]:
    """Each code's item, or null; and the item's name for each code that is spelt otherwise.

    A code may be written `[code] name`, or differ from its item in case. It may differ in leading
    zeros too, unless the table also has the item under its own code.
    """
    items = names.to_frame("code").with_row_index("item")
    found = codes.drop_nulls().unique().to_frame("code").join(items, "code", "left")
    for spelling, only_absent in ((_BARE, False), (_FOLDED, False), (_WITHOUT_ZEROS, True)):
        if not found["item"].has_nulls():
            break
        keys = items.select("item", key=spelling).filter(pl.col("key").is_unique())
        if only_absent:
            keys = keys.join(found, "item", "anti")
        near = found.select(key=spelling).join(keys, "key", "left", maintain_order="left")
        found = found.with_columns(pl.col("item").fill_null(near["item"]))
    named = found.drop_nulls().join(items.select("item", name="code"), "item")
    respelt = named.filter(pl.col("name") != pl.col("code"), pl.col("name") != _BARE).sort("code")
    rows = codes.to_frame("code").join(found, "code", "left", maintain_order="left")
    return rows["item"].cast(pl.Int64), dict(respelt.select("code", "name").rows())
