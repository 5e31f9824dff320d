"""The files of one morning's folder."""

from collections.abc import Mapping
from importlib import metadata

import polars as pl

from pws.forecast.fit import Fit
from pws.io.outputs.folder import Output
from pws.io.outputs.write_scenario import scenario_parts
from pws.model.options import Progress
from pws.policy.daily.decisions import Decisions
from pws.policy.planning.levels import Plan
from pws.policy.planning.targets import target_changes
from pws.report.pages.decisions import Morning
from pws.shop.sources import Input

# The next run sets them anew, so a week is enough to bridge a holiday.
_TARGET_DAYS = 7
_OF_THE_DAY = ("purchases", "held", "transfers", "express", "exceptions", "service", "limit")


def write_tables(
    output: Output,
    fit: Fit,
    plan: Plan,
    decisions: Decisions,
    threads: int | None,
    progress: Progress | None,
) -> None:
    """What to act on comes first, and then what it rests on."""
    move, items = progress or (lambda done, total: None), plan.scenario.item_count
    tables = {name: getattr(decisions, name) for name in _OF_THE_DAY}
    targets = target_changes(plan, _TARGET_DAYS, threads=threads)
    tables |= {"levels": plan, "targets": targets, "segments": fit}
    # The forecast takes about as long as all these together.
    for done, (name, table) in enumerate(tables.items(), 1):
        if table is not None:
            output.write(name, table)
        move(items * done // len(tables), 2 * items)
    if fit.promises is not None:
        output.write("scenario/promises", pl.DataFrame(fit.promises), format="parquet")
    # A forecast by the day soon outgrows a sheet, and is written again each morning.
    done = items
    for name, frame in scenario_parts(plan.scenario):
        output.write(f"scenario/{name}", frame, format="parquet")
        done += frame["item"].n_unique() if name == "forecast" else 0
        move(done, 2 * items)


def record_of(inputs: Mapping[str, Input], fit: Fit, morning: Morning) -> dict[str, object]:
    """What `run.json` says of how the run came about."""
    return {
        "pws": metadata.version("pws-inventory"),
        "inputs": {
            name: {"source": found.label, "sha256": found.sha256} for name, found in inputs.items()
        },
        "orders_from": fit.first_date,
        "warnings": list(morning.notices),
    }
