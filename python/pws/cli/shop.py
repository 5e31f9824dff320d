"""What the commands on a shop's folder share: their arguments, and how they show a table."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pws.cli import console

if TYPE_CHECKING:
    import polars as pl

    from pws.shop.shop import Shop

Folder = Annotated[Path, Argument(metavar="FOLDER", help="The folder that pws init set up.")]
Order = Annotated[str, Argument(metavar="ORDER", help="Its number, such as PO-20270104-K3QF7A.")]
Date = Annotated[str | None, Option(metavar="YYYY-MM-DD", help="Today by default.")]
Csv = Annotated[bool, Option("--csv", help="Print all the columns, as CSV.")]


def open_shop(folder: Path) -> "Shop":
    """It is imported only now, so that the other commands start quickly."""
    from pws.shop.shop import Shop

    return Shop(folder, spelling=console.as_flag)


def show(table: "pl.DataFrame", *columns: str, csv: bool = False, empty: str = "None.") -> None:
    """Prints these columns of a table, or all if none is named."""
    from pws.io.parsing.names import escaped

    if csv:
        safe = (escaped(c) if c.dtype.to_python() is str else c for c in table)
        console.say(*table.select(safe).write_csv().splitlines())
    elif table.is_empty():
        console.say(empty)
    else:
        table = table.select(columns or table.columns)
        cells = [[name, *map(_cell, table[name])] for name in table.columns]
        for column, kind in zip(cells, table.dtypes, strict=True):
            pad, width = str.rjust if kind.is_numeric() else str.ljust, max(map(len, column))
            column[:] = [pad(cell, width) for cell in column]
        console.say(*("  ".join(row).rstrip() for row in zip(*cells, strict=True)))


def _cell(value: str | float | datetime.date | None) -> str:
    if isinstance(value, float):
        return f"{value:,.2f}"
    return "" if value is None else str(value)
