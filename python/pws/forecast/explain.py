"""One item's way from its sales to its level."""

import html
from dataclasses import dataclass

import numpy as np
import polars as pl

from pws import _core
from pws.forecast.demand.smoothing import Smoothed, smooth
from pws.forecast.fit import Fit
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import ratio
from pws.io.outputs.to_frame import to_frame
from pws.model import InputError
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
        sales, ahead = self.sales.reverse(), self.forecast
        series = (sales["ordered"], sales["counted"], ahead["demand"])
        ordered, counted, forecast = (
            np.add.reduceat(units.to_numpy(), np.arange(0, len(units), 7))[
                : max(len(units) // 7, 1)
            ]
            for units in series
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
    if not isinstance(fit, Fit) or fit.basis is None:
        raise InputError(
            "explain needs what pws.fit returned. A stored fit has no sales: fit again."
        )
    if item not in fit.item:
        raise InputError(f"The fit has no item {quoted(item)}: spell it as the orders do.")
    if reason := fit.reason[fit.item.index(item)]:
        raise InputError(f"{quoted(item)} is not planned: {reason}.")
    records, terms, pooled = fit.basis
    row = list(fit.scenario.item_names).index(item)
    scenario, grid = fit.scenario.select([row]), pooled.grid
    smoothed = smooth(
        records,
        terms[np.array([row])],
        grid,
        pooled.lag + pooled.days,
        pooled.params,
        pooled.shared,
    )

    days = slice(pooled.lag, pooled.lag + pooled.days)
    demand = scenario.demand.mean[0].astype(np.float64)
    parts = {
        name: np.broadcast_to(part, smoothed.shape.shape)[days, 0]
        for name, part in smoothed.parts.items()
    }
    so_far, vmr = demand.cumsum(), fit.span_vmr[fit.item.index(item)]
    low, high = (
        _core.demand.quantile(
            np.full(len(so_far), p), so_far[:, None], np.full((len(so_far), 1), vmr)
        )
        for p in _RANGE
    )
    forecast = pl.DataFrame(
        {
            "date": np.datetime64(records.date(pooled.today)) + np.arange(pooled.days),
            "demand": demand,
            "level": np.full(pooled.days, smoothed.level[0]),
            **parts,
            "correction": ratio(demand, smoothed.level[0] * smoothed.shape[days, 0], np.nan),
            "so_far": so_far,
            "low": low,
            "high": high,
        }
    )
    sales, left_out = _history(records, smoothed)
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


def _history(records: Records, smoothed: Smoothed) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The item's days, and the runs of them that were not taken at face value."""
    series, lines, item = smoothed.past.series, records.lines, smoothed.terms.item[0]
    observed, grid = series.observed, series.grid
    own = slice(lines.offsets[item], lines.offsets[item + 1])
    gross = np.bincount(lines.day[own], lines.units[own].clip(0), grid.end_day)
    ordered, net = gross[grid.first_day : grid.end_day], observed.ordered.daily()[:, 0]
    counted, never = observed.daily[:, 0], np.zeros((grid.days, 1), np.bool_)
    out = (never if observed.out is None else observed.out)[:, 0]
    gaps = smoothed.gaps.kept(smoothed.gaps.lift < 0.5).marked(grid.days, 1)
    reasons = {
        "cancelled or returned": ordered - net > 1e-6,
        "out of stock": out,
        "far above the item's other orders": ~out & (counted < 0.95 * net),
        "a gap in sales, taken for a stockout": (never if gaps is None else gaps)[:, 0],
        "the shop had no orders": smoothed.shared.weekdays.trading < 0.5,
        "an event, whose lift is taken out": (
            never if observed.promoted is None else observed.promoted
        )[:, 0],
    }
    dates = np.datetime64(records.date(grid.first_day)) + np.arange(grid.days)
    sales = pl.DataFrame(
        {"date": dates, "ordered": ordered, "counted": counted, "exposure": series.shape[:, 0]}
    )
    runs = [
        sales.with_columns(marked=marked, run=pl.Series(marked).rle_id())
        .filter("marked")
        .group_by("run")
        .agg(
            start=pl.min("date"),
            end=pl.max("date"),
            units=(pl.col("ordered") - pl.col("counted")).sum(),
        )
        .select(pl.exclude("run"), reason=pl.lit(reason))
        for reason, marked in reasons.items()
    ]
    return sales, pl.concat(runs).sort("start", "reason")
