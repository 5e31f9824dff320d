"""The workbench's charts, described as the report's are."""

import datetime
import functools
from typing import Any

import numpy as np
import polars as pl

from pws.documents.orders import NO_SUPPLIER
from pws.report.page import Chart, Series, days_as_shown, figures, piled
from pws.shop.views.item import ItemState
from pws.shop.views.keeping import MONTHS
from pws.shop.views.reading import Row

_MOST_SUPPLIERS = 6


def item_charts(state: ItemState, row: Row, lines: list[Row], date: str) -> list[Chart]:
    """Past sales with the forecast, and the stock to come from what is drafted or sent."""
    today, daily = np.datetime64(date), state.scenario.demand.mean[0].astype(np.float64)
    dates = functools.partial(days_as_shown, state.scenario)
    weekly = daily[: len(daily) // 7 * 7].reshape(-1, 7).sum(axis=1)
    sold = state.sales[~np.isnan(state.sales)]
    past, ahead = dates(7 * np.arange(-len(sold), 0)), dates(7 * np.arange(len(weekly)))
    low, high = state.demand_range(weekly)
    sales = [
        Series("Sold", past, figures(sold), "bar"),
        Series("Forecast", ahead, figures(weekly.round(1))),
        Series("Low", ahead, figures(low), "low"),
        Series("8 weeks in 10", ahead, figures(high), "high"),
    ]
    out = [(start, str(np.datetime64(end) + 1)) for start, end in row["stockouts"]]

    deliveries = []
    for line in lines:
        # The days of a purchase that has no date are not known, so it is put at the lead time.
        due = line["due_date"] or today + state.scenario.items.lead_days[0]
        day = max(int((np.datetime64(due) - today).astype(int)), 0)
        is_drafted = line["status"] == "draft" and line["order_date"] == date
        if line["outstanding"] and (is_drafted or line["kind"] == "purchase" or day):
            source = line["source"] if is_drafted else None
            deliveries.append(line | {"day": day, "units": line["outstanding"], "source": source})
    stock, days = state.projected_stock(deliveries), dates(np.arange(len(daily)))
    total = sum(stock.values(), np.zeros(len(daily)))
    least, most = (total + daily.cumsum() - d for d in state.demand_range(daily.cumsum())[::-1])
    arrivals = np.unique([d["day"] for d in deliveries if d["kind"] == "purchase"]).astype(int)
    arrivals = arrivals[arrivals < len(daily)]

    def units(values: Any) -> list[Any]:
        return figures(values.clip(0).round(1))

    projected = [
        Series("In all" if len(stock) > 1 else "In stock", days, units(total)),
        Series("Low", days, units(least), "low"),
        Series("8 times in 10", days, units(most), "high"),
        Series("Delivery", dates(arrivals), units(total[arrivals]), "point"),
        *(
            Series(name, days, units(held), "dashed")
            for name, held in stock.items()
            if len(stock) > 1
        ),
    ]
    shaded = "Shaded days were out of stock." * bool(out)
    return [
        Chart("Sales and forecast", sales, "", "Units a week", "date", shaded=out, note=shaded),
        Chart(
            "Projected stock",
            projected,
            *("", "Units", "date"),
            note="With the drafts and what is on order, and no later orders.",
        ),
    ]


def month_names(date: str | None) -> list[str]:
    """Of the year ahead of the last run, as in 'Jan 2027'."""
    months = np.datetime64(date or "today", "M") + np.arange(MONTHS)
    return [f"{first:%b %Y}" for first in months.astype(datetime.date)]


def months_chart(title: str, rows: list[Row], months: list[str], measure: str) -> Chart:
    """`rows` are those of the list `months`."""
    values = np.array([row[f"month_{n}"] for row in rows for n in range(MONTHS)]).round()
    names = [row["supplier"] or NO_SUPPLIER for row in rows]
    series = piled(names, months, values.reshape(-1, MONTHS), "stack", _MOST_SUPPLIERS)
    return Chart(title, series, "", measure, "category")


def scorecard_charts(weeks: pl.DataFrame, measure: str) -> list[Chart]:
    """Of `Shop.scorecard`."""

    def chart(title: str, y_title: str, **columns: str) -> Chart:
        x = weeks["week"].cast(pl.String).to_list()
        series = [Series(label, x, figures(weeks[name], 4)) for name, label in columns.items()]
        return Chart(title, series, "", y_title, "date", "linear" if y_title else "percent")

    return [
        chart("Service", "", service_achieved="In stock", service_promised="Promised"),
        chart("Forecast against sales", "Units", sales="Sold", forecast="Forecast"),
        chart("Forecast error, item by item", "", forecast_error="Error"),
        chart("Stock", measure, stock_value="Stock value"),
        chart("Deliveries on time", "", suppliers_on_time="On time"),
        chart("Advice that you changed", "", overruled="Changed"),
    ]
