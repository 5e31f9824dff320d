"""What the commands report about a plan's goals: fill rates, and limits on stock."""

from typing import TYPE_CHECKING

import numpy as np

from pws.model.checks import Floats

if TYPE_CHECKING:
    from pws.backtesting.scores import Backtest
    from pws.io.outputs.folder import Output
    from pws.policy.daily.decisions import Decisions
    from pws.policy.planning.levels import Plan
    from pws.policy.planning.stock_limit import StockLimit


def write_goals(output: "Output", result: "Plan | Decisions") -> None:
    """Writes the tables `service` and `limit`, where the result has them."""
    output.claim(("service", "limit"), "does not describe this run")
    for name, table in (("service", result.service), ("limit", result.limit)):
        if table is not None:
            output.write(name, table)


def goal_facts(result: "Plan | Decisions | Backtest") -> dict[str, str]:
    """The summary's lines on both."""
    ratios = [] if result.service is None else [result.service.backorder_ratio]
    return service_facts(ratios) | limit_facts(result.limit)


def service_facts(implied_ratios: list[Floats]) -> dict[str, str]:
    """The backorder ratios that fill rates imply, from any number of batches."""
    from pws.model.wording import counted

    if not implied_ratios:
        return {}
    ratios = np.concatenate(implied_ratios)
    low, middle, high = map(amount, np.quantile(ratios, [0, 0.5, 1]))
    span = middle if low == high else f"{low} to {high} (median {middle})"
    items = counted(len(ratios), "item")
    return {"Service": f"{items} planned to a fill rate, which implies a backorder_ratio of {span}"}


def limit_facts(limit: "StockLimit | None") -> dict[str, str]:
    """How each primary keeps to its budget or space, if the plan has such a limit."""
    from pws.model.wording import quoted

    if limit is None:
        return {}
    lines = []
    for row in np.flatnonzero(np.isfinite(limit.limit)).tolist():
        head = f"{amount(limit.limit[row])} at {quoted(limit.scenario.network.primaries[row])}"
        fullest = f"the fullest week holds {amount(limit.stock[row].max())}"
        if limit.unlimited_peak[row] <= limit.limit[row]:
            lines.append(f"{head} does not bind: {fullest}.")
        else:
            lines.append(
                f"{head}: {fullest} ({amount(limit.unlimited_peak[row])} with no limit). One more "
                f"unit of {limit.measure} would save {limit.worth[row]:.3g} over the plan."
            )
    return {limit.measure.title(): " ".join(lines)}


def amount(value: float) -> str:
    """Money or units, with pennies only where they matter."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.2f}"
