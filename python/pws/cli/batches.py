"""Plans a scenario's tables batch by batch, and writes the results as they come."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from pws.cli.facts import write_goals
from pws.cli.options import Planning, Run
from pws.cli.summary import PlanSummary
from pws.ingest.scenario import ScenarioTables
from pws.io.outputs.folder import Output
from pws.io.parsing.reading import Reading
from pws.model.options import Progress
from pws.model.result import Result
from pws.policy.planning.levels import Plan, plan
from pws.policy.planning.targets import target_changes
from pws.policy.simulation.regional_service import regional_service, sampled_sums

# The summary estimates the regions' short fill rates from about so many items.
_SAMPLE_ITEMS, _LEAST_OF_A_BATCH = 200, 20


def plan_tables(
    sources: Mapping[str, Any],
    reading: Reading,
    planning: Planning,
    target_days: int | None,
    run: Run,
    output: Output,
    *,
    report: bool,
    by_region: bool = False,
) -> PlanSummary:
    """Writes the levels and the targets, and perhaps a report and the regions' service."""
    with run.progress("Reading"):
        tables = ScenarioTables(sources, reading)
    reading.check_renames()
    summary, page, total, threads = (
        PlanSummary(tables, target_days),
        None,
        len(tables.items),
        run.threads,
    )
    if report:
        from pws.report.pages.plan import PlanReport

        page = PlanReport(total, threads)
    output.claim(("regional_service",), "does not describe this run")

    def write(levels: Plan, **others: Result | None) -> None:
        for name, table in {"levels": levels, **others}.items():
            if table is not None:
                output.write(name, table)
        write_goals(output, levels)
        summary.add(levels)

    # Building and writing a batch use one core, so they go on beside the planning of another.
    with run.progress("Planning") as progress, ThreadPoolExecutor(1) as helper:
        batches, writing = tables.batches(split=not planning.limited), helper.submit(lambda: None)
        building = helper.submit(next, batches, None)
        while batch := building.result():
            (first, scenario), building = batch, helper.submit(next, batches, None)
            if threads == 1:
                wait([building])  # The helper has then written the last batch too.
            moved = progress and partial(_move, progress, first, total)
            with tables.locating(first):
                levels = plan(scenario, **planning.keywords(), threads=threads, progress=moved)
                targets = target_changes(levels, target_days, threads=threads)
                service = regional_service(levels, threads=threads) if by_region else None
                if service is not None:
                    summary.add_regions(service._sums(1.0), sampled=False)
                else:
                    count = max(_SAMPLE_ITEMS * scenario.item_count // total, _LEAST_OF_A_BATCH)
                    sums = sampled_sums(levels, count, threads)
                    summary.add_regions(sums, sampled=scenario.item_count > count)
                if page is not None:
                    page.add(levels)
            writing.result()
            writing = helper.submit(write, levels, targets=targets, regional_service=service)
        writing.result()
    if page is not None:
        page.write(output.path("report.html"))
    return summary


def _move(progress: Progress, first: int, total: int, done: int, of: int) -> None:
    progress(first + done, total)
