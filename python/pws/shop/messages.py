"""Words a run's errors, warnings and exceptions for a shop, where an option is a setting."""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pws.forecast.fit import Fit
from pws.forecast.selection import NO_SALES
from pws.model import InputError, InputWarning, Issue
from pws.policy.daily.decisions import Decisions
from pws.shop.settings import Settings, table_path


@contextlib.contextmanager
def wording_for(settings: Settings) -> Iterator[list[Issue]]:
    """Words the block's errors and warnings. Gives the warnings, and raises them at its end."""
    issues: list[Issue] = []
    show = warnings.showwarning

    def collect(message: Warning | str, *where: object) -> None:
        if not isinstance(message, InputWarning):
            show(message, *where)  # type: ignore[arg-type]
        elif (issue := settings.word(message.issue)) not in issues:
            issues.append(issue)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = collect  # type: ignore[assignment]
            yield issues
    except InputError as error:
        raise InputError(*map(settings.word, error.issues)) from None
    finally:
        for issue in issues:
            warnings.warn(InputWarning(issue), stacklevel=3)


def word_decisions(decisions: Decisions, fit: Fit, settings: Settings) -> Decisions:
    """Also says why an item in stock has no plan. One that the settings exclude is no exception."""
    exceptions = decisions.exceptions
    if exceptions._remarks is None:
        return decisions
    why = dict(zip(fit.item, fit.reason, strict=True))
    items = table_path(settings.folder, "items")
    unsold = f"It has never sold. Check its code or, if it is new, give it a like in {items}."
    remarks, kept = exceptions._remarks.copy(), np.ones(len(exceptions), np.bool_)
    for row, remark in enumerate(remarks.tolist()):
        if remark is None:
            continue
        note = settings.word(remark).message
        if remark.code == "unknown_item":
            reason = why.get(remark.item or "", NO_SALES)
            kept[row] = remark.item not in settings.buying.exclude
            note += f" {unsold}" if reason == NO_SALES else f" The reason: {reason}."
        remarks[row] = replace(remark, message=note)
    exceptions = replace(exceptions, _remarks=remarks)._rows(np.flatnonzero(kept))
    return replace(decisions, exceptions=exceptions)
