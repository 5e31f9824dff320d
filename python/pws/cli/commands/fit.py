"""pws fit"""

import datetime
import shlex
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from typer import Option

from pws.cli import console
from pws.cli.history import History, OrdersPath, dropped_rows
from pws.cli.options import Files, Run
from pws.model import InputError

if TYPE_CHECKING:
    from pws.history import Fit

_FIGURES = 6
_TABLES = ("network", "items", "forecast", "segments")
_SEGMENTS = {
    "fast": "very fast",
    "regular": "regular",
    "slow": "very slow (primary only)",
    "bulk": "rare bulk orders (primary only)",
}


def command(
    orders: OrdersPath,
    history: History,
    files: Files,
    run: Run,
    days: Annotated[
        int | None,
        Option(metavar="N", help="Days to forecast: 56, or two cycles of every item if more."),
    ] = None,
) -> None:
    """Make a scenario from order history."""
    import polars as pl

    from pws.history import fit
    from pws.tables.outputs.to_frame import to_frame
    from pws.tables.outputs.write_scenario import claim_scenario, scenario_parts

    _keep_inputs([orders, history.network, history.items, history.regions, history.forecast], run)
    fitted = fit(orders, days=days, **history.keywords(), **files.keywords())
    with run.output() as out:
        for name, frame in scenario_parts(fitted.scenario):
            out.write(name, frame.with_columns(pl.col("^demand$").round_sig_figs(_FIGURES)))
        claim_scenario(out)
        out.write("segments", to_frame(fitted).with_columns(pl.col("reason").replace("", None)))
    count = fitted.scenario.item_count
    run.summary(f"Fitted {count:,} item{'s' * (count != 1)}.", _facts(fitted), out)
    if fitted.dropped:
        run.say("", *console.table_lines(dropped_rows(fitted.dropped)))
    run.say("", f"Next: pws plan {shlex.quote(str(run.out))} --out plan")


def _keep_inputs(inputs: list[Path | None], run: Run) -> None:
    written = {(run.out / f"{name}.{run.format}").resolve() for name in _TABLES}
    for path in inputs:
        if path is not None and path.resolve() in written:
            raise InputError(f"The fit would replace its own input {path}: give another --out.")


def _facts(fitted: "Fit") -> dict[str, str]:
    planned, scenario = fitted.planned, fitted.scenario
    segments = Counter(np.array(fitted.segment)[planned].tolist())
    start = scenario.demand.start_date or fitted.last_date
    end = start + datetime.timedelta(scenario.day_count - 1)
    units = scenario.demand.mean.sum(axis=1, dtype=np.float64)
    short = units @ fitted.short_share[planned] / max(units.sum(), 1e-9)
    facts = {
        "Orders": f"{fitted.lines:,} lines, {fitted.first_date} to {fitted.last_date}",
        "Segments": ", ".join(f"{segments[k]:,} {text}" for k, text in _SEGMENTS.items()),
        "Forecast": f"{start} to {end}: {units.sum() / scenario.day_count:,.1f} units a day, "
        f"{short:.0%} of them short",
        "Variance": f"the median ratio to the mean is {np.median(fitted.daily_vmr[planned]):.1f} "
        f"for a day and {np.median(fitted.span_vmr[planned]):.1f} over lead time plus cycle",
    }
    reasons = Counter(
        "another spelling of an item" if reason.startswith("counted as") else reason
        for reason in fitted.reason
        if reason
    )
    if reasons:
        facts["Not planned"] = "; ".join(f"{why} ({n:,})" for why, n in reasons.most_common())
    return {**facts, "Notes": " ".join(fitted.notes)}
