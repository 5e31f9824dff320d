"""pws plan"""

from typing import Annotated

from typer import Option

from pws.cli.options import TARGET_DAYS, Files, Planning, Report, Run, ScenarioPath
from pws.model import InputError


def command(
    path: ScenarioPath,
    run: Run,
    planning: Planning,
    files: Files,
    target_days: Annotated[
        str, Option(metavar="N|all", help="The days for which to write regional targets.")
    ] = str(TARGET_DAYS),
    regional_service: Annotated[
        bool,
        Option(
            "--regional-service",
            help="Also write each item's expected short fill rate in each region.",
        ),
    ] = False,
    report: Report = False,
) -> None:
    """Set each cycle's order-up-to level, and the regional targets."""
    days = _target_days(target_days)

    from pws.cli.batches import plan_tables
    from pws.ingest.scenario import find_sources

    sources = find_sources(path)
    with run.output() as output:
        summary = plan_tables(
            sources,
            files.reading(),
            planning,
            days,
            run,
            output,
            report=report,
            by_region=regional_service,
        )
    run.summary(summary.title(), summary.facts(), output)


def _target_days(text: str) -> int | None:
    if text.lower() == "all":
        return None
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise InputError(f"--target-days is {text!r:.60}: give a whole number of days, or all.")
    return int(text)
