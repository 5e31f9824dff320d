"""The files of one morning's folder."""

from collections.abc import Mapping
from importlib import metadata

from pws._daily.decisions import Decisions
from pws._planning.levels import Plan
from pws._planning.targets import target_changes
from pws.history.estimation.fit import Fit
from pws.report.pages.decisions import Morning, write_day_report
from pws.shop.sources import Input
from pws.tables.outputs.folder import Output
from pws.tables.outputs.purchase_orders import write_purchase_orders
from pws.tables.outputs.write_scenario import scenario_parts

# The next run sets them anew, so a week is enough to bridge a holiday.
_TARGET_DAYS = 7


def write_results(
    output: Output,
    fit: Fit,
    plan: Plan,
    decisions: Decisions,
    morning: Morning,
    threads: int | None,
) -> None:
    """What to act on comes first, and then what it rests on."""
    report = output.path("report.html")
    write_day_report(decisions, report, plan=plan, threads=threads, morning=morning)
    write_purchase_orders(output, decisions, morning.buyer)
    for name in ("purchases", "transfers", "exceptions", "service", "limit"):
        if (table := getattr(decisions, name)) is not None:
            output.write(name, table)
    output.write("levels", plan)
    output.write("targets", target_changes(plan, _TARGET_DAYS, threads=threads))
    output.write("segments", fit)
    # A forecast by the day soon outgrows a sheet, and is written again each morning.
    for name, frame in scenario_parts(plan.scenario):
        output.write(f"scenario/{name}", frame, format="parquet")


def record_of(inputs: Mapping[str, Input], morning: Morning) -> dict[str, object]:
    """What `run.json` says of how the run came about."""
    return {
        "pws": metadata.version("pws-inventory"),
        "inputs": {
            name: {"source": found.label, "sha256": found.sha256} for name, found in inputs.items()
        },
        "warnings": list(morning.notices),
    }
