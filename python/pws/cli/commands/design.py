"""pws design"""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

from pws.cli.options import Files, Run, ScenarioPath
from pws.model import InputError


def _table(help: str) -> object:
    return Option(metavar="FILE", help=f"Has {help}. By default in SCENARIO.")


def command(
    path: ScenarioPath,
    run: Run,
    files: Files,
    lanes: Annotated[Path | None, _table("supplier, primary, lead_days, freight_cost")] = None,
    primaries: Annotated[Path | None, _table("primary, capacity, max_daily_units")] = None,
    promises: Annotated[Path | None, _table("region, promised_days, quantity")] = None,
    order_cost: Annotated[
        float, Option(metavar="K", help="Of one order, for suppliers that have none of their own.")
    ] = 0,
    line_cost: Annotated[
        float, Option(metavar="K", help="Of each item on an order, so that slow items skip some.")
    ] = 0,
    base_days: Annotated[
        list[int] | None,
        Option(metavar="N", help="A base cycle to choose from; 1 to 112 by default. Repeatable."),
    ] = None,
    exact: Annotated[
        bool, Option("--exact", help="Plan every option, however large the catalogue.")
    ] = False,
) -> None:
    """Choose each item's primary, cycle and first order, and write a new scenario."""
    from pws.analysis.design.output import write_design
    from pws.analysis.design.page import answers
    from pws.analysis.design.run import checked_ordering, design_with, load
    from pws.report import write_report

    ordering = checked_ordering(order_cost, line_cost, base_days or None)
    given = {"lanes": lanes, "primaries": primaries, "promises": promises}
    homes = [path, *(file.parent for name, file in given.items() if file and file.stem == name)]
    if run.out.resolve() in map(Path.resolve, homes):
        raise InputError(
            f"The design would replace its own input in {run.out}: give another --out."
        )
    reading = files.reading()
    scenario, tables, read = load(path, given, reading)
    assert read is not None
    with run.progress("Pricing the options") as progress:
        result = design_with(scenario, tables, ordering, exact, run.threads, progress)
    with run.output() as out:
        write_design(out, result, tables, path, read, reading)
        write_report(result, out.path("report.html"))
    facts = {answer.label: f"{answer.value} {answer.note}" for answer in answers(result)}
    facts |= {"Note" + " " * n: note for n, note in enumerate(result.notes)}
    count = scenario.item_count
    run.summary(f"Designed {count:,} item{'s' * (count != 1)}.", facts, out)
    run.say("", f"Next: pws plan {shlex.quote(str(run.out))} --out plan")
