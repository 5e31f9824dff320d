"""pws run"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pws.cli import console
from pws.cli.facts import goal_facts
from pws.cli.history import account_rows, fit_facts
from pws.cli.options import Working


def command(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="The folder that pws init set up.")],
    working: Working,
    date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The morning to decide; today by default.")
    ] = None,
) -> None:
    """Turn this morning's exports into purchase orders and transfers, in FOLDER/runs/DATE."""
    from pws.policy.daily.summary import day_facts, stock_facts
    from pws.shop.run import run_morning

    run = run_morning(
        folder, date, format=working.format, threads=working.threads, step=working.progress
    )
    decisions = run.day.decisions
    act = {
        **day_facts(decisions),
        **goal_facts(decisions),
        "To check": run.unchecked,
        "Report": str(run.folder / "report.html"),
        "Files": f"{', '.join(run.files)} in {run.folder}",
    }
    basis = fit_facts(run.fit) | {"Notes": " ".join(run.notes)} | stock_facts(run.day.account)
    working.say(*console.summary_lines(f"Decisions for {run.date}.", act), "")
    working.say(*console.summary_lines("They rest on:", basis), "")
    working.say(*console.table_lines(account_rows(run.fit.account)))
