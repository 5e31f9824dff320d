"""Plans a scenario's tables batch by batch, and writes the results as they come."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from pws._planning.levels import Plan, plan
from pws._planning.targets import Targets, target_changes
from pws.cli.facts import write_goals
from pws.cli.options import Planning, Run
from pws.cli.summary import PlanSummary
from pws.model import Scenario
from pws.model.options import Progress
from pws.tables.inputs.scenario import ScenarioTables
from pws.tables.outputs.folder import Output
from pws.tables.parsing.reading import Reading


def plan_tables(
    sources: Mapping[str, Any],
    reading: Reading,
    planning: Planning,
    target_days: int | None,
    run: Run,
    output: Output,
    *,
    report: bool,
) -> PlanSummary:
    """Writes the levels and the targets, and perhaps a report."""
    with run.progress("Reading"):
        tables = ScenarioTables(sources, reading)
    reading.check_renames()
    summary = PlanSummary(tables, target_days)
    page = None
    if report:
        from pws.report.pages.plan import PlanReport

        page = PlanReport(len(tables.items), run.threads)

    def write(levels: Plan, targets: Targets) -> None:
        output.write("levels", levels)
        output.write("targets", targets)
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
                if page is not None:
                    page.add(levels)
            if writing is not None:
                writing.result()
            writing = helper.submit(write, levels, targets)
        if writing is not None:
            writing.result()
    if page is not None:
        page.write(output.path("report.html"))
    return summary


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
