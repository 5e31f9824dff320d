"""Which item a code stands for, in any table: but for case, leading zeros or `[code] name`."""

from collections.abc import Collection, Mapping

import polars as pl

from pws.io.parsing.products import product_code, without_text_mark

_BARE = pl.coalesce(product_code(pl.col("code")), without_text_mark(pl.col("code")))
_FOLDED = _BARE.str.to_lowercase()
# A spreadsheet turns the code 007 into the number 7.
_WITHOUT_ZEROS = _BARE.str.replace(r"^0+([0-9]+)$", "${1}")


def families(codes: pl.Series) -> list[str]:
    """A key that codes share if they could be taken for one item."""
    folded = codes.to_frame("code").select(_FOLDED).to_series()
    return [code.casefold().lstrip("0") for code in folded.to_list()]


def match_codes(codes: pl.Series, names: pl.Series) -> pl.Series:
    """The name that each of a table's codes stands for, or null.

    Leading zeros count for nothing, unless the table also has the item under its own code.
    """
    if codes.is_in(names.implode()).all():
        return codes.alias("name")
    items = pl.DataFrame({"code": names, "name": names})
    found = codes.drop_nulls().unique().to_frame("code").join(items, "code", "left")
    for spelling, only_absent in ((_BARE, False), (_FOLDED, False), (_WITHOUT_ZEROS, True)):
        if not found["name"].has_nulls():
            break
        keys = items.select("name", key=spelling).filter(pl.col("key").is_unique())
        if only_absent:
            keys = keys.join(found, "name", "anti")
        near = found.select(key=spelling).join(keys, "key", "left", maintain_order="left")
        found = found.with_columns(pl.col("name").fill_null(near["name"]))
    return codes.to_frame("code").join(found, "code", "left", maintain_order="left")["name"]


def respelt(codes: pl.Series, names: pl.Series) -> dict[str, str]:
    """Of the codes and the names that they matched, those that differ in case or leading zeros."""
    pairs = pl.DataFrame({"code": codes, "name": names}).filter(codes != names).unique()
    return dict(pairs.filter(pl.col("name") != _BARE).sort("code").rows())


def as_ordered(listed: pl.Series, ordered: pl.Series) -> dict[str, str]:
    """The code in the orders for each `listed` one that differs from it in more than case.

    The orders come from a program, and a typed table through a spreadsheet, so theirs is the
    spelling to keep. Codes that both tables have stay apart.
    """
    codes = listed.filter(~listed.is_in(ordered.implode())).unique().sort().alias("code")
    if codes.is_empty() or ordered.is_empty():
        return {}
    names = match_codes(codes, ordered.filter(~ordered.is_in(listed.implode())).unique())
    pairs = pl.DataFrame([codes, names]).drop_nulls().filter(pl.col("name").is_unique())
    return {code: name for code, name in pairs.rows() if code.casefold() != name.casefold()}


def list_items(
    line_counts: Mapping[str, int], listed: Collection[str]
) -> tuple[list[str], dict[str, int], dict[str, str]]:
    """The items' names, the position among them of every code, and the name of each other spelling.

    A code that the user has `listed` is always an item of its own. Any other joins the listed code
    that differs from it only in case, or else the most used such code.
    """
    names = sorted(dict.fromkeys([*line_counts, *listed]))  # Quick if they come in order.
    merged = {}
    if len(set(map(str.casefold, names))) < len(names):
        own, usual = set(listed), dict[str, str]()
        for code in sorted(names, key=lambda code: (code not in own, -line_counts.get(code, 0))):
            if usual.setdefault(code.casefold(), code) != code and code not in own:
                merged[code] = usual[code.casefold()]
    names = sorted((name for name in names if name not in merged), key=str.casefold)
    position = dict(zip(names, range(len(names)), strict=True))
    position |= {code: position[name] for code, name in merged.items()}
    return names, position, dict(sorted(merged.items()))
