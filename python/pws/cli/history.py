"""What `pws fit` and `pws backtest` share: their options, and their account of the orders."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

if TYPE_CHECKING:
    from pws.history.cleaning.lines import Dropped

OrdersPath = Annotated[
    Path,
    Argument(
        metavar="ORDERS",
        help="Order lines: date, item, region, quantity; perhaps promised_days, class, unit_cost.",
    ),
]


@dataclass(frozen=True)
class History:
    """The tables and values that go with the orders."""

    network: Annotated[Path, Option(metavar="FILE", help="The network table.")]
    items: Annotated[
        Path | None, Option(metavar="FILE", help="An items table; only item is required.")
    ] = None
    regions: Annotated[
        Path | None, Option(metavar="FILE", help="The region of each destination in the orders.")
    ] = None
    forecast: Annotated[
        Path | None, Option(metavar="FILE", help="Your own forecast, in place of pws's.")
    ] = None
    lead_days: Annotated[
        int | None, Option(metavar="N", help="For each item that --items gives none.")
    ] = None
    cycle_days: Annotated[int | None, Option(metavar="N", help="Likewise.")] = None
    short_share: Annotated[
        float | None, Option(metavar="P", help="Likewise: the share of short units, such as 0.2.")
    ] = None
    short_mode: Annotated[
        list[str] | None,
        Option(metavar="MODE", help="A value of the class column that is short. Repeatable."),
    ] = None
    exclude: Annotated[
        list[str] | None, Option(metavar="ITEM", help="An item to leave out. Repeatable.")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """These options as `pws.fit` takes them."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return {"short_modes": given.pop("short_mode", ()), **given}


def dropped_rows(dropped: Sequence["Dropped"]) -> list[list[str]]:
    """The table of the lines that are not demand."""
    rows = [[part.reason, f"{part.lines:,}", f"{part.units:,.0f}"] for part in dropped]
    return [["Not counted as demand", "lines", "units"], *rows]
