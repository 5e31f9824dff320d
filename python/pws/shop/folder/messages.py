"""Words a run's errors, warnings and exceptions for a shop, where an option is a setting."""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import replace

from pws.forecast.fit import Fit
from pws.forecast.selection import NO_SALES
from pws.model import InputError, InputWarning, Issue
from pws.policy.daily.decisions import Decisions
from pws.shop.folder.settings import Settings, table_path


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
    why = dict(zip(fit.item, fit.reason, strict=True))
    items = table_path(settings.folder, "items")
    unsold = f"It has never sold. Check its code or, if it is new, give it a like in {items}."

    def word(issue: Issue) -> Issue | None:
        issue = settings.word(issue)
        if issue.code != "unknown_item" or issue.item is None:
            return issue
        reason = why.get(issue.item, NO_SALES)
        message = f"{issue.message} {unsold if reason == NO_SALES else f'The reason: {reason}.'}"
        return None if issue.item in settings.buying.exclude else replace(issue, message=message)

    return decisions.reworded(word)
