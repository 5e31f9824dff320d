"""What every connection gives, and what it may keep from one run to the next."""

import datetime
import os
import re
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from pws.io.settings import SettingsSection
from pws.model import InputError, Issue
from pws.model.issues import IssueLog

Recall = Callable[[str], pl.DataFrame | None]
"""Gives a frame that the last fetch kept, by its name."""


@dataclass(frozen=True)
class Snapshot:
    """All that a system holds this morning.

    Attributes:
        tables: By name, in pws's own columns. `orders` is the whole history.
        date: The system's own.
        kept: The frames from which the next fetch can tell what has changed.
        settings: What the system knows of `pws.toml`, by section.
    """

    tables: dict[str, pl.DataFrame]
    date: datetime.date
    kept: dict[str, pl.DataFrame]
    settings: dict[str, dict[str, str]]


class Connection(SettingsSection):
    """A system's reader. Its fields are its settings, and the first is the system's address."""

    def fetch(self, recall: Recall, log: IssueLog) -> Snapshot:
        """Gives everything or raises, and writes nothing."""
        raise NotImplementedError


def read_secret(variable: str, setting: str) -> str:
    """A message shows only a name in capitals, since the key itself is readily typed there."""
    secret = os.environ.get(variable, "").strip()
    if not (secret and secret.isascii() and secret.isprintable()):
        is_name = re.fullmatch("[A-Z][A-Z0-9_]{0,30}", variable)
        name = variable if is_name else f"that {setting} names"
        message = f"The environment variable {name} holds no key: set it. Keys are never stored."
        raise InputError(Issue("no_key", message))
    return secret


def first_reason(reasons: dict[str, pl.Expr]) -> pl.Expr:
    """The first of these texts whose condition holds."""
    return pl.coalesce(pl.when(holds).then(pl.lit(text)) for text, holds in reasons.items())
