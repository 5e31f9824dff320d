"""pws today"""

from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Option

from pws.cli.commands.simulate import Allocation, OpenPurchases, Places
from pws.cli.facts import goal_facts, write_goals
from pws.cli.options import Files, Planning, Report, Run, ScenarioPath
from pws.model.options import one_of
from pws.policy.daily.days import day_number, last_run_days
from pws.policy.daily.summary import day_facts
from pws.policy.planning.levels import plan
from pws.policy.simulation.experiment import checked_allocation


def command(
    path: ScenarioPath,
    stock: Annotated[
        list[Path], Option(metavar="FILE", help="A stock table, or a shop's export. Repeatable.")
    ],
    run: Run,
    planning: Planning,
    files: Files,
    date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The day to decide; today by default.")
    ] = None,
    last_run: Annotated[
        str | None,
        Option(
            metavar="YYYY-MM-DD", help="When this was last run, to catch up a missed order day."
        ),
    ] = None,
    allocation: Allocation = None,
    missing: Annotated[
        str, Option(metavar="error|empty|skip", help="What to do about an item with no row.")
    ] = "error",
    purchases: OpenPurchases = None,
    places: Places = None,
    bundles: Annotated[
        Path | None, Option(metavar="FILE", help="The parts of each bundle in --stock.")
    ] = None,
    report: Report = False,
) -> None:
    """Turn a stock table into the day's purchases, transfers and exceptions."""
    from pws.documents.folder import write_purchase_orders
    from pws.documents.orders import Buyer, order_lines, transfer_lines
    from pws.ingest.scenario import load_scenario
    from pws.policy.daily.from_tables import decide_day

    checked_allocation(allocation)
    one_of("--missing", missing, ("error", "empty", "skip"))
    reading = files.reading()
    scenario = load_scenario(path, reading)
    day = day_number(scenario, date)
    last_run_days(scenario, last_run, day)
    with run.output() as out, run.progress("Deciding") as progress:
        options = planning.keywords()
        # The report shows every cycle, where the decisions alone need only today's.
        whole = plan(scenario, **options, threads=run.threads) if report else None
        decisions, _, account = decide_day(
            scenario if whole is None else whole,
            stock,
            reading,
            purchases=purchases or None,
            bundles=bundles,
            places=places,
            day=day,
            last_run=last_run,
            missing=missing,
            allocation=allocation,
            threads=run.threads,
            progress=progress,
            **(options if whole is None else {}),
        )
        reading.check_renames()
        for name, table in decisions.tables().items():
            out.write(name, table)
        buyer = Buyer(warehouses=account.warehouses).addressed(scenario.network)
        lines = order_lines(decisions.purchases, account.units)
        transfers = transfer_lines(decisions, account.units, returns=True)
        write_purchase_orders(out, lines, transfers, buyer)
        write_goals(out, decisions)
        if report:
            from pws.report.pages.decisions import Morning, write_day_report

            morning = Morning(accounts={"Stock": account.rows()})
            page = out.path("report.html")
            write_day_report(decisions, page, plan=whole, threads=run.threads, morning=morning)
    when = np.datetime64(scenario.demand.start_date) + np.timedelta64(day, "D")
    run.summary(
        f"Decisions for {when}.", day_facts(decisions, account) | goal_facts(decisions), out
    )
