"""One item's way from its sales to its level."""

import html
from dataclasses import dataclass

import numpy as np
import polars as pl

from pws import _core
from pws.forecast.demand.shares import Weekdays
from pws.forecast.demand.smoothing import Smoothed, smooth
from pws.forecast.fit import Basis, Fit
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import WEEK, ratio
from pws.io.outputs.to_frame import to_frame
from pws.model import InputError
from pws.model.checks import Floats, Reals
from pws.model.wording import quoted
from pws.policy.planning.levels import plan

_RANGE = (0.1, 0.9)
_WIDTH, _HEIGHT = 720, 240


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """Why an item has the level that it has. A notebook shows it with its `chart`.

    Attributes:
        sales: By `date`: the units `ordered`, those `counted` as usual demand, and the `exposure`,
            which is 1 for a usual day on sale and 0 for a day that says nothing of demand.
        left_out: The `start`, `end`, `units` and `reason` of what was not taken at face value.
        forecast: By `date`: the `demand`, and the parts of which it is the product: `level`,
            `weekday`, `season`, `trend`, `launch`, `event` and `correction`. The last is what the
            learned model, a `like` or your own forecast changed. The total `so_far` lies between
            `low` and `high` eight times in ten.
        levels: The item's rows of the plan.
        notes: What else bears on it.
    """

    item: str
    sales: pl.DataFrame
    left_out: pl.DataFrame
    forecast: pl.DataFrame
    levels: pl.DataFrame
    notes: tuple[str, ...]

    @property
    def level(self) -> int:
        """The level up to which the next order buys."""
        return int(self.levels["order_up_to"][0])

    def chart(self) -> str:
        """An SVG image of the units a week: ordered, counted, and forecast."""
        sales = self.sales.reverse()
        ordered, counted, forecast = (
            np.bincount(np.arange(len(units)) // WEEK, units)[: max(len(units) // WEEK, 1)]
            for units in (sales["ordered"], sales["counted"], self.forecast["demand"])
        )
        width = _WIDTH / (len(ordered) + len(forecast))
        most = max(ordered.max(), forecast.max(), 1)
        bars = [
            f'<rect x="{(first + k) * width:.1f}" y="{_HEIGHT - height:.1f}" '
            f'width="{0.9 * width:.1f}" height="{height:.1f}" fill="{colour}"/>'
            for weeks, first, colour in (
                (ordered[::-1], 0, "#c9ced6"),
                (counted[::-1], 0, "#3b6ea5"),
                (forecast, len(ordered), "#e08a1e"),
            )
            for k, height in enumerate(weeks / most * (_HEIGHT - 24))
        ]
        title = f"{self.item}: up to {most:,.0f} a week. "
        title += "Blue is counted, grey is left out, and orange is forecast."
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img">'
            f'<text y="14" font-size="13" font-family="sans-serif">{html.escape(title)}</text>'
            f"{''.join(bars)}</svg>"
        )

    def __repr__(self) -> str:
        return "\n".join(self.notes)

    def _repr_html_(self) -> str:
        return self.chart() + "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)


def explain(fit: Fit, item: str) -> Explanation:
    """One item's cleaned sales, what was left out, the parts of its forecast, and its level.

    >>> orders, network = pws.example_orders(items=5)
    >>> fitted = pws.fit(orders, network, lead_days=14, cycle_days=7)
    >>> pws.explain(fitted, fitted.item[0]).forecast.columns[:4]
    ['date', 'demand', 'level', 'weekday']
    """
    records, terms, pooled, _ = _basis(fit)
    if item not in fit.item:
        raise InputError(f"The fit has no item {quoted(item)}: spell it as the orders do.")
    if reason := fit.reason[fit.item.index(item)]:
        raise InputError(f"{quoted(item)} is not planned: {reason}.")
    row = list(fit.scenario.item_names).index(item)
    scenario, smoothed = fit.scenario.select([row]), smooth(records, terms[row : row + 1], pooled)
    demand, level = scenario.demand.mean[0].astype(np.float64), smoothed.past.level[-1, 0]
    days, so_far = slice(pooled.lag, pooled.lag + pooled.days), demand.cumsum()
    each, vmr = np.ones((pooled.days, 1)), fit.span_vmr[fit.item.index(item)]
    low, high = (_core.demand.quantile(p * each[:, 0], so_far[:, None], vmr * each) for p in _RANGE)
    forecast = pl.DataFrame(
        {
            "date": np.datetime64(records.date(pooled.today)) + np.arange(pooled.days),
            "demand": demand,
            "level": level * each[:, 0],
            **{name: part[days, 0] for name, part in smoothed.parts.items()},
            "correction": ratio(demand, level * smoothed.shape[days, 0], np.nan),
            "so_far": so_far,
            "low": low,
            "high": high,
        }
    )
    sales, left_out = _history(records, smoothed, pooled[Weekdays].trading)
    levels, span = to_frame(plan(scenario)), min(int(terms.span_days[row]), pooled.days) - 1
    notes = [
        f"{quoted(item)} sold {sales['ordered'].sum():,.0f} in {len(sales):,} days, of which "
        f"{sales['counted'].sum():,.0f} count as usual demand.",
        f"Over the next {span + 1} days, expect {so_far[span]:,.1f}, and most likely "
        f"{low[span]:,} to {high[span]:,}. The next order buys up to {levels['order_up_to'][0]:,}.",
    ]
    if dropped := records.item_dropped.get(int(terms.item[row])):
        notes.append(f"Some of its lines were not read as demand, most of them as {dropped}.")
    if scenario.items.hold_reason is not None and scenario.items.hold_reason[0]:
        notes.append(f"Its purchases are held. {scenario.items.hold_reason[0]}")
    return Explanation(item, sales, left_out, forecast, levels, tuple(notes))


def year_ahead(fit: Fit) -> Reals:
    """The (items, 60) units to expect in each week from the scenario's first day on.

    Beyond the scenario's own days, they are today's rate at the season of each four weeks.
    """
    weeks, scenario = np.repeat(_basis(fit)[3], 4, axis=1), fit.scenario
    known = min(scenario.day_count // WEEK, weeks.shape[1])
    days = scenario.demand.mean[:, : known * WEEK]
    weeks[:, :known] = days.reshape(len(weeks), known, WEEK).sum(axis=2)
    if scenario.items.end_date is not None:
        starts = np.datetime64(scenario.demand.start_date) + WEEK * np.arange(weeks.shape[1])
        weeks[starts > scenario.items.end_date[:, None]] = 0
    return weeks


def _basis(fit: Fit) -> Basis:
    if not isinstance(fit, Fit) or fit.basis is None:
        raise InputError("Give what pws.fit returned. A stored fit has no sales: fit again.")
    return fit.basis


def _history(
    records: Records, smoothed: Smoothed, trading: Floats
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The item's days, and the runs of them that were not taken at face value."""
    series, lines, item = smoothed.past.series, records.lines, smoothed.terms.item[0]
    grid, own = series.grid, slice(lines.offsets[item], lines.offsets[item + 1])
    gross = np.bincount(lines.day[own], lines.units[own].clip(0), grid.end_day)
    ordered, net = gross[grid.first_day : grid.end_day], series.ordered.daily()[:, 0]
    counted, gaps = series.daily[:, 0], smoothed.gaps.kept(smoothed.gaps.lift < 0.5)
    out, promoted, in_gaps = (
        np.zeros(grid.days, np.bool_) if marked is None else marked[:, 0]
        for marked in (series.out, series.promoted, gaps.marked(grid.days, 1))
    )
    reasons = {
        "cancelled or returned": ordered - net > 1e-6,
        "out of stock": out,
        "far above the item's other orders": ~out & (counted < 0.95 * net),
        "a gap in sales, taken for a stockout": in_gaps,
        "the shop had no orders": trading < 0.5,
        "an event, whose lift is taken out": promoted,
    }
    dates = np.datetime64(records.date(grid.first_day)) + np.arange(grid.days)
    sales = pl.DataFrame(
        {"date": dates, "ordered": ordered, "counted": counted, "exposure": series.shape[:, 0]}
    )
    cut = pl.col("ordered") - pl.col("counted")
    runs = [
        sales.with_columns(run=pl.Series(marked).rle_id())
        .filter(marked)
        .group_by("run")
        .agg(start=pl.min("date"), end=pl.max("date"), units=cut.sum(), reason=pl.lit(reason))
        for reason, marked in reasons.items()
    ]
    return sales, pl.concat(runs).drop("run").sort("start", "reason")
