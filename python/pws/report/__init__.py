"""A result as one HTML file that works offline."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from pws.model import InputError
from pws.model.options import thread_count
from pws.policy.daily.decisions import Decisions
from pws.policy.planning.levels import Plan
from pws.policy.simulation.results import Simulation
from pws.report.page import Page, Paged
from pws.report.pages.decisions import decisions_page
from pws.report.pages.plan import PlanReport, simulation_page
from pws.report.render import checked_path, write_page

if TYPE_CHECKING:
    from pws.backtesting.scores import Backtest

__all__ = ["write_report"]


def write_report(
    result: "Plan | Simulation | Decisions | Backtest | Paged",
    path: str | os.PathLike[str],
    *,
    plan: Plan | None = None,
    threads: int | None = None,
) -> None:
    """Writes the answers, the charts and the items that matter most, in under 15 MiB.

    Args:
        result: A plan, a simulation, a day's decisions, a backtest, a design or a study. A plan
            is also simulated briefly, for its fill rates and its stock by warehouse.
        path: The file, which is replaced only once the new one is whole.
        plan: With decisions, the plan that they follow: adds its levels, targets and costs.
        threads: All available by default.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.html")
    ...     write_report(pws.plan(pws.example_catalogue(items=5, days=120)), path)
    ...     path.stat().st_size < 15 * 2**20
    True
    """
    thread_count(threads)
    target: Path = checked_path(path)
    write_page(_page(result, plan, threads), target)


def _page(result: object, plan: Plan | None, threads: int | None) -> Page:
    if isinstance(result, Decisions):
        return decisions_page(result, plan, threads)
    if plan is not None:
        raise InputError("plan= goes only with a day's decisions: leave it out.")
    if isinstance(result, Plan):
        report = PlanReport(result.scenario.item_count, threads)
        report.add(result)
        return report.page()
    if isinstance(result, Simulation):
        return simulation_page(result, threads)
    if isinstance(result, Paged):
        return result._page()

    from pws.backtesting.scores import Backtest
    from pws.report.pages.backtest import backtest_page

    if isinstance(result, Backtest):
        return backtest_page(result)
    raise InputError(
        "write_report takes what plan, simulate, today, backtest, design or a study returns, "
        f"not a {type(result).__name__}."
    )
