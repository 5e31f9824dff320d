"""What the user hands over: tables, and values for whatever the tables leave out."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pws.model import InputError
from pws.model.checks import checked
from pws.tables.parsing.dates import FIRST, LAST


@dataclass(frozen=True)
class Arguments:
    """The arguments that `fit` and `backtest` share. Each table is a path or a data frame."""

    orders: Any
    network: Any = None
    items: Any = None
    regions: Any = None
    forecast: Any = None
    lead_days: int | None = None
    cycle_days: int | None = None
    short_share: float | None = None
    short_modes: Sequence[str] = ()
    exclude: Sequence[str] = ()
    modes: Any = None
    bundles: Any = None
    as_of: datetime.date | str | None = None
    first_order: datetime.date | str | None = None

    def __post_init__(self) -> None:
        for name in ("lead_days", "cycle_days", "short_share"):
            if getattr(self, name) is not None:
                checked(name, getattr(self, name), {0: "one number for all items"})
        for name in ("short_modes", "exclude"):
            names = getattr(self, name)
            if isinstance(names, str) or not isinstance(names, Sequence):
                raise InputError(f"{name} is {names!r:.60}: give a list of names.")
            if not all(isinstance(text, str) for text in names):
                raise InputError(f"{name} is {names!r:.60}: give each name as text.")
        for name in ("as_of", "first_order"):
            given_date(name, getattr(self, name))


def given_date(name: str, value: Any) -> datetime.date | None:
    """An argument that is a date, a datetime or ISO text, as a date."""
    if value is None:
        return None
    try:
        date = datetime.datetime.fromisoformat(str(value)).date()
    except ValueError:
        date = None
    if date is None or not FIRST <= date <= LAST:
        raise InputError(f"{name} is {value!r:.60}: give a date such as 2027-01-31.")
    return date
