"""What the API takes. No field names a path, a query or a URL."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Export = Literal["orders", "stock", "purchases", "products"]
Ending = Literal["csv", "tsv", "txt", "xlsx", "xlsm", "xls", "ods", "parquet", "gz", "zip"]
Text = Annotated[str, Field(max_length=2000)]
Units = Annotated[int, Field(ge=0, le=10**9)]
Days = Annotated[int, Field(ge=0, le=730)]


class RequestBody(BaseModel):
    """A field that is left out changes nothing, and one that is not known is refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class ListRequest(RequestBody):
    """Which rows of a list to give."""

    order: Text | None = None
    item: Text | None = None
    kind: Text | None = None
    """Of `orders` the status, of `attention` the cause, and of `surplus` "over" or "dead". Of
    `months` it is "purchases", or for cash the months from delivery to payment."""
    search: Text = ""
    sort: Text | None = None
    descending: bool = False
    offset: Units = 0
    limit: Annotated[int, Field(ge=1, le=1000)] = 25
    format: Literal["json", "csv"] = "json"
    """A CSV file has every row that matches."""


class ItemRequest(RequestBody):
    """An item, by its code."""

    item: Text


class LineChange(ItemRequest):
    """A new quantity for a draft's line."""

    quantity: Units | None
    """0 removes the line, and null puts it back as pws advised it."""
    expected: Units | None = None
    """The quantity that you saw: 0 for a held or a new line. If it has changed, 409."""


class OrderAct(RequestBody):
    """An act on a whole order."""

    version: int | None = None
    """The order's, as you saw it. If it has changed, 409."""


class Sending(OrderAct):
    """By default today."""

    date: datetime.date | None = None


class Receipt(Sending):
    """By default of all that is outstanding."""

    quantities: dict[Text, Units] | None = None
    rest: bool = False
    """Whether the items that `quantities` leaves out have come in full."""


class Cancellation(OrderAct):
    """By default of every line."""

    items: list[Text] | None = None


class ItemChange(ItemRequest):
    """An item's own terms. With null, the supplier's or the shop's hold again."""

    supplier: Text | None = None
    unit_cost: Annotated[float, Field(ge=0.0001, le=1e9)] | None = None
    lead_days: Days | None = None
    cycle_days: Annotated[Days, Field(ge=1)] | None = None
    case_pack: Annotated[Units, Field(ge=1)] | None = None
    min_order: Units | None = None
    min_level: Units | None = None
    max_level: Units | None = None
    end_date: datetime.date | None = None
    lift: Annotated[float, Field(ge=0.01, le=20)] = 1
    """A factor on the forecast, from the last run's day `until` a date."""
    until: datetime.date | None = None


class NoteChange(ItemRequest):
    """A note on a row of the list `attention`."""

    kind: Text
    note: Text | None = None
    snooze_days: Days = 0


class RunRequest(RequestBody):
    """As for `pws run`."""

    date: datetime.date | None = None
    accept: bool = False


class SettingsChange(RequestBody):
    """Settings of `pws.toml`. With null, one is blanked."""

    name: Text | None = None
    address: Text | None = None
    currency: Text | None = None
    lead_days: Days | None = None
    cycle_days: Annotated[Days, Field(ge=1)] | None = None
    service_target: Annotated[float, Field(gt=0, lt=1)] | None = None
    when_out: Literal["waits", "lost", "short lost"] | None = None
    missing: Literal["empty", "skip", "error"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    time_zone: Annotated[str, Field(pattern=r"^[A-Za-z]+(/[\w+-]+){0,2}$")] | None = None
    columns: dict[Export, dict[Text, Text]] = {}
    """For each export, its header for any of pws's columns that was not recognised."""

    def keywords(self) -> dict[str, Any]:
        """As `Shop.create` and `Shop.configure` take them."""
        settings = self.model_dump(exclude_unset=True, exclude={"columns", "trial"})
        for kind, columns in self.columns.items():
            if kind == "products":
                settings["columns"] = columns
            else:
                layout = {"name": f"your {kind}", "table": kind, "columns": columns}
                settings.setdefault("layouts", []).append(layout)
        return settings


class SetupRequest(SettingsChange):
    """The first settings."""

    trial: bool = False
    """Only says what the exports hold."""
