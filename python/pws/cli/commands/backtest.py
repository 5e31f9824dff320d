"""pws backtest"""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from pws.cli import console
from pws.cli.commands.simulate import Allocation
from pws.cli.facts import goal_facts
from pws.cli.history import History, OrdersPath, account_rows
from pws.cli.options import Files, Planning, Report, Run
from pws.cli.shop import open_shop
from pws.model.issues import sentences
from pws.model.wording import counted

if TYPE_CHECKING:
    from pws.backtesting.scores import Backtest


def command(
    orders: OrdersPath,
    history: History,
    planning: Planning,
    files: Files,
    run: Run,
    split: Annotated[
        str | None, Option(metavar="DATE", help="The first date to replay; the middle by default.")
    ] = None,
    refit_days: Annotated[int, Option(metavar="N", help="Days between plans.")] = 7,
    cover_days: Annotated[
        float | None,
        Option(metavar="N", help="Safety stock of days-of-cover; worth textbook's by default."),
    ] = None,
    allocation: Allocation = None,
    seed: Annotated[int, Option(metavar="S", help="For unknown classes and lead times.")] = 0,
    report: Report = False,
) -> None:
    """Replay real orders against plans made from earlier ones, beside two usual rules.

    ORDERS may also be a shop's folder, whose history, tables and settings are then used.
    """
    import polars as pl

    from pws.backtesting.run import backtest

    given = history.keywords() | planning.keywords() | files.keywords()
    replay: Callable[..., Backtest] = partial(backtest, orders)
    if len(orders) == 1 and (orders[0] / "pws.toml").is_file():
        replay = open_shop(orders[0]).backtest
        given = {name: value for name, value in given.items() if value not in ((), {})}
    with run.output() as out, run.progress("Replaying") as progress:
        result = replay(
            split=split,
            refit_days=refit_days,
            cover_days=cover_days,
            seed=seed,
            threads=run.threads,
            progress=progress,
            **given | ({"allocation": allocation} if allocation else {}),
        )
        out.write("backtest", result)
        out.write("backtest_by_rate", pl.DataFrame(result.by_rate).fill_nan(None))
        if report:
            from pws.report import write_report

            write_report(result, out.path("report.html"), threads=run.threads)
    facts = {
        "Dates": f"{result.split} to {result.last_date}, planned afresh {result.refits} times. "
        f"Costs count from each item's first delivery: {counted(result.counted_days, 'day')}.",
        "Items": f"those that could be planned on {result.split}, with "
        f"{result.share_of_units:.0%} of the units ordered since",
    }
    if not math.isnan(result.forecast_error):
        facts["Forecast"] = (
            f"over lead time plus cycle, {abs(result.forecast_bias):.1%} too "
            f"{'high' if result.forecast_bias > 0 else 'low'} in all, and off by "
            f"{result.forecast_error:.0%} item by item"
        )
    facts |= {name: f"In the last plan, {fact}" for name, fact in goal_facts(result).items()}
    if result.notes:
        facts["Notes"] = sentences(*result.notes)
    run.summary(f"Replayed the orders of {counted(len(result.item), 'item')}.", facts, out)
    run.say("", *console.table_lines(account_rows(result.account)))
    run.say("", *console.table_lines(_rows(result)))
    if result.too_short:
        run.say(f"  Too few days were counted ({result.counted_days}) to trust these savings.")
    else:
        run.say("", *console.table_lines(_rate_rows(result)))


def _rows(result: "Backtest") -> list[list[str]]:
    savings = [_saving(*pair) for pair in zip(result.saving, result.saving_error, strict=True)]
    columns: dict[str, tuple[str, Any]] = {
        "Policy": ("", result.policy),
        "cost a day": (",.2f", result.cost_per_day),
        "pws saves": ("", ["", *savings[1:]]),
        "fill rate": (".1%", result.fill_rate),
        "by value": (".1%", result.service_by_value),
        "stock-out days": (".1%", result.stockout_share),
        "stock value": (",.0f", result.stock_value),
    }
    units = {"lost a day": result.lost_per_day, "express a day": result.express_per_day}
    columns |= {name: (",.2f", values) for name, values in units.items() if values.any()}
    rows = ([format(values[k], form) for form, values in columns.values()] for k in range(3))
    return [list(columns), *rows]


def _rate_rows(result: "Backtest") -> list[list[str]]:
    rows = [["Units a day", "items", "cost a day", "textbook", "pws saves", "bias", "error"]]
    for band, items, ours, textbook, _, *shares in zip(*result.by_rate.values(), strict=True):
        cells = zip(shares, (".1%", "+.0%", ".0%"), strict=True)
        texts = ["" if math.isnan(share) else format(share, form) for share, form in cells]
        rows.append([band, f"{items:,}", f"{ours:,.2f}", f"{textbook:,.2f}", *texts])
    return rows


def _saving(share: float, error: float) -> str:
    return " ± ".join(f"{part:.1%}" for part in (share, error) if not math.isnan(part))
