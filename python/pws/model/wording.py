"""How messages show values, lists and counts."""

from collections.abc import Iterable
from itertools import islice

_NAMES_SHOWN = 5


def quoted(value: object) -> str:
    """A cell as a message shows it: short, and with control characters spelt out."""
    if isinstance(value, float):
        return f"{value:.10g}"
    if not isinstance(value, str):
        return str(value)
    return repr(value if len(value) <= 60 else value[:57] + "...")


def listed(values: Iterable[object], count: int, most: int = _NAMES_SHOWN) -> str:
    """The first few of `count` values."""
    shown = [quoted(value) for value in islice(values, most)]
    more = f" and {count - len(shown):,} more" if count > len(shown) else ""
    return ", ".join(shown) + more


def counted(count: int, noun: str) -> str:
    """'1 item' or '2,360 items'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
