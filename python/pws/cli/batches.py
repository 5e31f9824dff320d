"""Plans a scenario's tables batch by batch, and writes the results as they come."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from pws.cli.facts import write_goals
from pws.cli.options import Planning, Run
from pws.cli.summary import PlanSummary
from pws.ingest.scenario import ScenarioTables
from pws.io.outputs.folder import Output
from pws.io.parsing.reading import Reading
from pws.model import Scenario
from pws.model.options import Progress
from pws.policy.planning.levels import Plan, plan
from pws.policy.planning.targets import Targets, target_changes
from pws.policy.simulation.regional_service import RegionalService, regional_service, sampled_sums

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
    summary = PlanSummary(tables, target_days)
    page = None
    if report:
        from pws.report.pages.plan import PlanReport

        page = PlanReport(len(tables.items), run.threads)

    output.claim(("regional_service",), "does not describe this run")

    def write(levels: Plan, targets: Targets, service: RegionalService | None) -> None:
        output.write("levels", levels)
        output.write("targets", targets)
        if service is not None:
            output.write("regional_service", service)
        write_goals(output, levels)
        summary.add(levels)

    # Building and writing a batch use one core, so they go on beside the planning of another.
    with run.progress("Planning") as progress, ThreadPoolExecutor(1) as helper:
        writing: Future[None] | None = None
        for first, scenario in _ahead(
            tables.batches(split=not planning.limited), helper, run.threads != 1
        ):
            moved = progress and partial(_move, progress, first, len(tables.items))
            with tables.locating(first):
                levels = plan(scenario, **planning.keywords(), threads=run.threads, progress=moved)
                targets = target_changes(levels, target_days, threads=run.threads)
                service = regional_service(levels, threads=run.threads) if by_region else None
                _add_regions(summary, levels, service, len(tables.items), run.threads)
                if page is not None:
                    page.add(levels)
            if writing is not None:
                writing.result()
            writing = helper.submit(write, levels, targets, service)
        if writing is not None:
            writing.result()
    if page is not None:
        page.write(output.path("report.html"))
    return summary


def _add_regions(
    summary: PlanSummary,
    levels: Plan,
    service: RegionalService | None,
    total: int,
    threads: int | None,
) -> None:
    if service is not None:
        return summary.add_regions(service._sums(1.0), sampled=False)
    items = levels.scenario.item_count
    count = max(_SAMPLE_ITEMS * items // total, _LEAST_OF_A_BATCH)
    return summary.add_regions(sampled_sums(levels, count, threads), sampled=items > count)


def _ahead(
    batches: Iterator[tuple[int, Scenario]], helper: ThreadPoolExecutor, overlap: bool
) -> Iterator[tuple[int, Scenario]]:
    """Has the helper build each batch; with `overlap`, while the one before is in use."""
    build = partial(next, batches, None)
    building = helper.submit(build)
    while batch := building.result():
        if overlap:
            building = helper.submit(build)
        yield batch
        if not overlap:
            building = helper.submit(build)


def _move(progress: Progress, first: int, total: int, done: int, of: int) -> None:
    progress(first + done, total)
