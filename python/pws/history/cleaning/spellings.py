"""Item codes that differ only in case."""

from collections.abc import Iterable, Mapping


def usual_spellings(line_counts: Mapping[str, int], listed: Iterable[str]) -> dict[str, str]:
    """The item that each code in the orders stands for.

    A code that the user has `listed` in another table is always an item of its own. Any other
    joins the listed code that differs from it only in case, or else the most used such code.
    """
    own = set(listed)
    usual: dict[str, str] = {}
    for code in sorted(
        {*line_counts, *own}, key=lambda c: (c not in own, -line_counts.get(c, 0), c)
    ):
        usual.setdefault(code.casefold(), code)
    return {code: code if code in own else usual[code.casefold()] for code in line_counts}
