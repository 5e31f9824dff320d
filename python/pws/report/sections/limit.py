"""How a plan keeps to its budget or its space."""

import numpy as np
import polars as pl

from pws.policy.planning.stock_limit import WEEK_DAYS, StockLimit
from pws.report.page import Section, Series, days_as_shown, figures, over_days, table_of

_MOST_CHARTS = 6


def limit_section(limit: StockLimit) -> Section:
    """Each limited primary's weekly stock, with charts for those where the limit costs most."""
    names, limited = limit.scenario.network.primaries, np.flatnonzero(np.isfinite(limit.limit))
    limited = limited[np.argsort(-limit.worth[limited], kind="stable")]
    x = days_as_shown(limit.scenario, WEEK_DAYS * np.arange(limit.stock.shape[1]))
    charts = []
    for primary in limited[:_MOST_CHARTS].tolist():
        series = [
            Series("Expected stock", x, figures(limit.stock[primary])),
            Series("Limit", [x[0], x[-1]], figures(limit.limit[[primary, primary]]), "dashed"),
        ]
        y_title = "Value" if limit.measure == "budget" else "Volume"
        charts.append(over_days(limit.scenario, f"Stock of {names[primary]}", series, y_title))
    columns = {
        "Primary": names,
        "Limit": limit.limit,
        "Fullest week": limit.stock.max(axis=1),
        "With no limit": limit.unlimited_peak,
        "Weeks it binds": (limit.price > 0).sum(axis=1),
        "One more unit saves": limit.worth,
    }
    text = (
        "The limit holds for a week's average stock at a primary and in its regions. What one "
        f"more unit of {limit.measure} saves is over the whole plan."
    )
    return Section(
        limit.measure.capitalize(), text, charts, [table_of(pl.DataFrame(columns)[limited])]
    )
