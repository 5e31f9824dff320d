"""pws fit"""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

from pws.cli import console
from pws.cli.history import History, OrdersPath, account_rows, fit_facts
from pws.cli.options import Files, Run
from pws.model import InputError
from pws.model.wording import counted

_FIGURES = 6
_DAYS = "Days to forecast: 56, or two cycles of every item if more."
_TABLES = ("network", "items", "forecast", "suppliers", "prices", "closures", "segments")


def command(
    orders: OrdersPath,
    history: History,
    files: Files,
    run: Run,
    days: Annotated[int | None, Option(metavar="N", help=_DAYS)] = None,
) -> None:
    """Make a scenario from order history."""
    import polars as pl

    from pws.forecast.fit import fit
    from pws.io.outputs.to_frame import to_frame
    from pws.io.outputs.write_scenario import add_scenario

    written = {(run.out / f"{name}.{run.format}").resolve() for name in _TABLES}
    for path in (*orders, *vars(history).values()):
        if isinstance(path, Path) and path.resolve() in written:
            raise InputError(f"The fit would replace its own input {path}: give another --out.")
    with run.progress("Fitting") as progress:
        given = {**history.keywords(), **files.keywords()}
        fitted = fit(orders, days=days, threads=run.threads, progress=progress, **given)
    with run.output() as out:
        add_scenario(out, fitted.scenario, _FIGURES)
        if fitted.promises is not None:
            out.write("promises", pl.DataFrame(fitted.promises))
        out.write("segments", to_frame(fitted).with_columns(pl.col("reason").replace("", None)))
    run.summary(f"Fitted {counted(fitted.scenario.item_count, 'item')}.", fit_facts(fitted), out)
    run.say("", *console.table_lines(account_rows(fitted.account)))
    run.say("", f"Next: pws plan {shlex.quote(str(run.out))} --out plan")
