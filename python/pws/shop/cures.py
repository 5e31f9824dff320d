"""Restates messages for a shop's folder, where a setting or a table stands for each option."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any

from pws.model import InputError, InputWarning
from pws.shop.settings import Settings, section_of
from pws.shop.sources import TABLES

# Quoted text is the user's own, and is passed over.
_OPTION = re.compile(r"""(?<!\w)(?:'[^']*'|"[^"]*"|--([a-z][a-z-]+)( (?:N|FILE|MODE|DATE)\b)?)""")
_OTHER_NAMES = {"column": "columns", "short_mode": "modes"}


def restated(message: str, settings: Settings) -> str:
    """The message, with each option of `pws fit` or `pws today` traced to its place."""
    traced: dict[str, str] = {}

    def trace(match: re.Match[str]) -> str:
        place = match[1] and _place(match[1].replace("-", "_"), settings)
        if place and match[2]:
            return place
        if place:
            traced[match[1]] = place
        return match[0]

    text = _OPTION.sub(trace, message)
    places = "; ".join(f"--{option} is {place}" for option, place in traced.items())
    return f"{text} For pws run, {places}." if traced else text


def _place(option: str, settings: Settings) -> str | None:
    name = _OTHER_NAMES.get(option, option)
    if name == "as_of":
        return "--date"
    if name in TABLES:
        return f"the table {name} in {settings.path.parent}"
    if name == "purchases":
        return f"the file of open purchases ({settings.place(name, 'file')})"
    section = section_of(name)
    return section and f"the setting {name} ({settings.place(section, name)})"


@contextlib.contextmanager
def restating(settings: Settings) -> Iterator[list[str]]:
    """Restates the block's errors and warnings. Gives the warnings so far, for the report."""
    notices: list[str] = []
    show = warnings.showwarning

    def note(message: Warning | str, *where: Any, **more: Any) -> None:
        if isinstance(message, InputWarning):
            message = InputWarning(restated(str(message), settings))
            if str(message) not in notices:
                notices.append(str(message))
        show(message, *where, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = note
        try:
            yield notices
        except InputError as error:
            faults = (restated(fault.message, settings) for fault in error._faults)
            raise InputError(*faults) from None
