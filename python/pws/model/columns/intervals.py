"""The columns of the tables that name runs of days: stockouts and events."""

from functools import partial

from pws.model.columns.record import Column, Schema
from pws.model.rules import Rule

_LIFT = Rule(0, 100, "give a factor from 0 to 100, such as 1.3 for 30% more")
_CODES = ("sku", "item_code", "product_code", "stock_code")
_item = partial(Column, "item", "As in the orders", "text", aliases=_CODES)
_day = partial(Column, kind="date", required=True, names_day=True)
_start = partial(_day, "start", aliases=("start_date", "from", "first_day"))
_end = partial(_day, "end", aliases=("end_date", "to", "until", "last_day"))

_STOCKOUTS = (
    _item(required=True),
    _start("The first day out of stock"),
    _end("The last one; blank if it is still out", blank=True),
)
_EVENTS = (
    _item(default="all items"),
    Column("category", "With no item, the event holds for this category's items alone", "text"),
    _start("The first day"),
    _end("The last day"),
    Column("name", "Events of one name lift demand alike", "text", aliases=("event", "promotion")),
    Column("lift", "The factor on demand", rule=_LIFT, default="learned from past events"),
)

STOCKOUTS = Schema("stockouts", _STOCKOUTS, may_be_empty=True)
EVENTS = Schema("events", _EVENTS, may_be_empty=True)
