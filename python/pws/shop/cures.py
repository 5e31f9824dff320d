"""Restates messages for a shop's folder, where a setting or a table stands for each option."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pws.forecast.fit import Fit
from pws.forecast.selection import NO_SALES
from pws.model import InputError, InputWarning
from pws.policy.daily.decisions import Decisions
from pws.shop.settings import Settings, section_of, written
from pws.shop.sources import TABLES, table_path

# Quoted text is the user's own, and is passed over.
_OPTION = re.compile(
    r"""(?<!\w)(?:'[^']*'|"[^"]*")
    | [ ]\(in[ ]Python,[^)]*\)
    | (?<![\w/.-])--(?P<option>[a-z][a-z-]+)
      (?: [ ](?:N|FILE|MODE|DATE)\b
        | [ ]'(?P<pair>\w+=[^']*)'
        | [ ](?P<value>\w+=(?:HEADER|.+?(?=[ ]matches)|.+?(?=\.?$|\.[ ]))
            |[.,](?!\S)|[0-9.]*[0-9]\b(?!-)
            |(?:dmy|mdy|line|day|empty|smoothing|UTC|[A-Za-z]+[-/_]\w+)\b) )?""",
    re.VERBOSE,
)
_OTHER_NAMES = {"column": "columns", "short_mode": "modes"}


def restated(message: str, settings: Settings) -> str:
    """The message, with each option of `pws fit` or `pws today` as its setting or table."""
    placed: set[str] = set()

    def trace(match: re.Match[str]) -> str:
        if not match["option"]:
            return "" if match[0].startswith(" (") else match[0]
        name, value = match["option"].replace("-", "_"), match["pair"] or match["value"]
        name = _OTHER_NAMES.get(name, name)
        if name == "as_of":
            return match[0].replace("--as-of", "--date")
        if name in TABLES:
            return str(table_path(settings.path.parent, name))
        if (section := section_of(name)) is None:
            return match[0]
        place = "" if name in placed else f" ({settings.place(section, name)})"
        placed.add(name)
        return f"{name} = {_typed(value)}{place}" if value else f"the setting {name}{place}"

    return _OPTION.sub(trace, message)


def _typed(value: str) -> str:
    """An option's value, as it is written in the settings."""
    name, is_pair, header = value.partition("=")
    if is_pair:
        return f"{{ {name} = {written(header)} }}"
    return value if value[0].isdigit() else written(value)


def with_shop_notes(decisions: Decisions, fit: Fit, settings: Settings) -> Decisions:
    """Restates the exceptions' notes, and says why an item in stock has no plan.

    One that the settings exclude is no exception.
    """
    exceptions = decisions.exceptions
    if exceptions._remarks is None:
        return decisions
    why = dict(zip(fit.item, fit.reason, strict=True))
    items = table_path(settings.path.parent, "items")
    unsold = f"It has never sold. Check its code or, if it is new, give it a like in {items}."
    remarks, kept = exceptions._remarks.copy(), np.ones(len(exceptions), np.bool_)
    for row, remark in enumerate(remarks.tolist()):
        if remark is None:
            continue
        note = restated(remark.message, settings)
        if remark.code == "unknown_item":
            reason = why.get(remark.item or "", NO_SALES)
            kept[row] = remark.item not in settings["buying"]["exclude"]
            note += f" {unsold}" if reason == NO_SALES else f" The reason: {reason}."
        remarks[row] = replace(remark, message=note)
    exceptions = replace(exceptions, _remarks=remarks)._rows(np.flatnonzero(kept))
    return replace(decisions, exceptions=exceptions)


@contextlib.contextmanager
def restating(settings: Settings) -> Iterator[list[str]]:
    """Restates the block's errors and warnings. Gives the warnings so far, for the report."""
    notices: list[str] = []
    show = warnings.showwarning

    def note(message: Warning | str, *where: Any, **more: Any) -> None:
        if isinstance(message, InputWarning):
            message = InputWarning(replace(message.issue, message=restated(str(message), settings)))
            if str(message) not in notices:
                notices.append(str(message))
        show(message, *where, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = note
        try:
            yield notices
        except InputError as error:
            faults = (restated(fault.message, settings) for fault in error.issues)
            raise InputError(*faults) from None
