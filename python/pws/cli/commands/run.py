"""pws run"""

from typing import Annotated

from typer import Option

from pws.cli import console
from pws.cli.facts import goal_facts
from pws.cli.history import account_rows, fit_facts
from pws.cli.options import Working
from pws.cli.shop import Folder, open_shop


def command(
    folder: Folder,
    working: Working,
    date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="The morning to decide; today by default.")
    ] = None,
    trial: Annotated[bool, Option("--trial", help="Record nothing.")] = False,
    accept: Annotated[
        bool,
        Option("--accept", help="Believe exports that look stale or short, as after a stocktake."),
    ] = False,
) -> None:
    """Turn this morning's exports into purchase orders and transfers, in FOLDER/runs/DATE."""
    from pws.policy.daily.summary import day_facts, stock_facts

    options = {"format": working.format, "threads": working.threads, "step": working.progress}
    run = open_shop(folder).run(date, trial, accept=accept, **options)  # type: ignore[arg-type]
    act = {
        **day_facts(run.decisions),
        **goal_facts(run.decisions),
        "To check": run.unchecked,
        "Report": str(run.folder / "report.html"),
        "Files": f"{', '.join(run.files)} in {run.folder}",
    }
    title = f"Decisions for {run.date}{': a trial, which records nothing' * run.trial}."
    basis = fit_facts(run.fit) | {"Notes": " ".join(run.notes)} | stock_facts(run.stock)
    working.say(*console.summary_lines(title, act), "")
    working.say(*console.summary_lines("They rest on:", basis), "")
    working.say(*console.table_lines(account_rows(run.fit.account)))
