"""Headers that are none of ours, and yet suggest a column that would change the demand."""

import re
from collections.abc import Collection, Sequence

from pws.io.parsing.headers import key
from pws.model.columns import Column
from pws.model.wording import listed, quoted

_MAY_BE = {
    "status": re.compile(
        r"status|statut|estado|stato|zustand|(?:state|stage)$"
        r"|^(?:(?:line|order|transaction|document)?type|result|outcome|etat|état)$"
    ),
    "unit": re.compile(
        r"uom|unitofmeasure|einheit$|^(?:sales|selling|order)?units?(?:name|type)?$"
    ),
}
_OF_SOMETHING_ELSE = re.compile(
    r"^(?:bill|customer|account|product|listing|stock|return|refund)|(?:ship\w*|delivery)state$"
)
_TAKES_BACK = re.compile(r"cancel|void|refund|return|storn")
_MOST_READ = 8


def spare_columns(headers: Sequence[str], used: Collection[str]) -> list[Column]:
    """Text columns "status 1", "unit 2" and so on. Only their cells can tell whether they are."""
    columns = []
    for position, header in enumerate(headers):
        name = key(header)
        if header not in used and not _OF_SOMETHING_ELSE.search(name):
            roles = (role for role, pattern in _MAY_BE.items() if pattern.search(name))
            if role := next(roles, None):
                columns.append(Column(f"{role} {position}", kind="text", position=position))
    return columns[:_MOST_READ]


def spares_for(role: str, columns: Collection[str]) -> list[str]:
    """Those among the columns that may be a "status" or a "unit"."""
    return [name for name in columns if name.startswith(f"{role} ")]


def unused_notes(headers: Sequence[str], used: dict[str, str]) -> list[str]:
    """What a user should know to be unread. `used` has the header of each of our columns."""
    unused, notes = [header for header in headers if header not in used.values()], []
    if undone := [header for header in unused if _TAKES_BACK.search(key(header))]:
        notes.append(
            f"Nothing is taken off the demand for {listed(undone, len(undone))}. If that marks "
            "cancelled orders, name it with --column cancelled_at=HEADER."
        )
    item = used.get("item", "")
    if key(item) == "item" and (sku := next((h for h in unused if key(h) == "sku"), None)):
        notes.append(
            f"The items are those in {quoted(item)}. For those in {quoted(sku)}, give "
            f"--column item={sku}."
        )
    return notes
