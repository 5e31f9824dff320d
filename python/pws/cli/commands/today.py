"""pws today"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, TypeVar

import numpy as np
from numpy.typing import NDArray
from typer import Option

from pws._daily.decisions import KIND_WORDS, Decisions, Exceptions, Purchases, Transfers
from pws._daily.today import day_number, today
from pws._planning.levels import plan
from pws._simulation.experiment import checked_allocation
from pws.cli.commands.simulate import Allocation
from pws.cli.facts import goal_facts, write_goals
from pws.cli.options import Files, Planning, Report, Run, ScenarioPath
from pws.model.checks import Integers
from pws.model.options import one_of

_Rows = TypeVar("_Rows", Purchases, Transfers, Exceptions)


def command(
    path: ScenarioPath,
    stock: Annotated[
        Path, Option(metavar="FILE", help="item, warehouse, on_hand, and perhaps inbound and owed.")
    ],
    run: Run,
    planning: Planning,
    files: Files,
    date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The day to decide; today by default.")
    ] = None,
    allocation: Allocation = None,
    missing: Annotated[
        str, Option(metavar="error|empty|skip", help="What to do about an item with no row.")
    ] = "error",
    report: Report = False,
) -> None:
    """Turn a stock table into the day's purchases, transfers and exceptions."""
    from pws.tables.inputs.scenario import load_scenario
    from pws.tables.inputs.stock import load_stock
    from pws.tables.outputs.purchase_orders import write_purchase_orders

    checked_allocation(allocation)
    one_of("--missing", missing, ("error", "empty", "skip"))
    reading = files.reading()
    scenario = load_scenario(path, reading)
    day = day_number(scenario, date)
    held, absent = load_stock(stock, scenario, reading, missing)
    reading.check_renames()
    with run.output() as out, run.progress("Deciding") as progress:
        options = planning.keywords()
        # The report shows every cycle, where the decisions alone need only today's.
        whole = plan(scenario, **options, threads=run.threads) if report else None
        decisions = today(
            scenario if whole is None else whole,
            held,
            day,
            allocation=allocation,
            threads=run.threads,
            progress=progress,
            **(options if whole is None else {}),
        )
        decisions = _to_act_on(decisions, absent if missing == "skip" else absent[:0])
        out.write("purchases", decisions.purchases)
        out.write("transfers", decisions.transfers)
        out.write("exceptions", decisions.exceptions)
        write_purchase_orders(out, decisions)
        write_goals(out, decisions)
        if report:
            from pws.report import write_report

            write_report(decisions, out.path("report.html"), plan=whole, threads=run.threads)
    when = np.datetime64(scenario.demand.start_date) + np.timedelta64(day, "D")
    run.summary(f"Decisions for {when}.", _facts(decisions) | goal_facts(decisions), out)


def _to_act_on(decisions: Decisions, skipped: Integers) -> Decisions:
    """Leaves out the skipped items, and transfers from a warehouse to itself."""

    def only(rows: _Rows, wanted: NDArray[np.bool_] | bool = True) -> _Rows:
        return rows._rows(wanted & ~np.isin(rows.item, skipped))

    transfers = decisions.transfers
    network = transfers.scenario.network
    elsewhere = np.array([[p != r for r in network.regions] for p in network.primaries])
    return replace(
        decisions,
        purchases=only(decisions.purchases),
        transfers=only(transfers, elsewhere[transfers.primary, transfers.region]),
        exceptions=only(decisions.exceptions),
    )


def _facts(decisions: Decisions) -> dict[str, str]:
    from pws.model.wording import counted, quoted

    def units(rows: Purchases | Transfers) -> str:
        items = counted(len(np.unique(rows.item)), "item")
        return f"{counted(int(rows.quantity.sum()), 'unit')} of {items}" if len(rows) else "none"

    purchases, exceptions = decisions.purchases, decisions.exceptions
    facts = {"Purchases": units(purchases), "Transfers": units(decisions.transfers)}
    unit_cost = purchases.scenario.items.unit_cost
    if len(purchases) and unit_cost is not None:
        facts["Purchases"] += f", worth {purchases.quantity @ unit_cost[purchases.item]:,.2f}"
    words = KIND_WORDS
    counts = {text: int((exceptions.kind == kind).sum()) for kind, text in words.items()}
    facts["Exceptions"] = ", ".join(f"{n:,} {text}" for text, n in counts.items() if n) or "none"
    if len(exceptions):
        name = exceptions.scenario.item_names[exceptions.item[0]]
        facts["Worst"] = f"{quoted(name)}, {words[exceptions.kind[0]]}"
    return facts
