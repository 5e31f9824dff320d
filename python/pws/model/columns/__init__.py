"""One record for each column. The model's classes, the readers, the writers, the studies and the
manual's tables all work from these."""

from pws.model.columns import forecast, items, network
from pws.model.columns.record import Column, Schema

__all__ = ["RULES", "Column", "Schema"]

RULES = {
    column.name: column.rule
    for column in (*network.FIELDS, *items.ITEMS.columns, *items.FIELDS, *forecast.FIELDS)
    if column.rule is not None
}
"""The numbers allowed in each field of the model, by its name."""
