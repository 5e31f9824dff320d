"""Each item's estimates, from its own sales and what is known of the catalogue."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from pws import _core
from pws.forecast.grid import column_sums
from pws.forecast.hidden import launches
from pws.forecast.knowledge import Knowledge, batches
from pws.forecast.segments import REGULAR, segment
from pws.forecast.smoothing.method import Smoothed, own_means, smooth
from pws.forecast.terms import Terms
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import Mask, ratio
from pws.model.checks import Floats, Integers, Reals
from pws.model.options import Progress


@dataclass(frozen=True, eq=False)
class Estimates:
    """A row for each item.

    Attributes:
        item: Its position in the records.
        mean: By day.
        region_share, short_share: By region.
        daily_vmr, regional_vmr, span_vmr: The ratios of the errors in one day's demand, in one
            day's short demand in a region, and in the demand over lead time plus cycle.
        excess: The extra cycles of holding that its level should count for leftovers.
        segment: Its position in SEGMENTS.
        one_off: Whether one of its orders was cut down as a one-off.
        borrowed: The weight of the item or category that a new item starts from.
        gap, silence: The first day and the day after the last, of its latest long gap in sales
            that has ended, and of one that has not; zeros if there is none.
    """

    item: Integers
    mean: Reals
    region_share: Floats
    short_share: Floats
    daily_vmr: Floats
    regional_vmr: Floats
    span_vmr: Floats
    excess: Floats
    segment: Integers
    units_a_year: Floats
    orders_a_year: Floats
    one_off: Mask
    borrowed: Floats
    gap: Integers
    silence: Integers

    @classmethod
    def joined(cls, parts: "Sequence[Estimates]") -> "Estimates":
        """In the order of the items."""
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.concatenate([part.item for part in parts]))
        columns = (np.concatenate([vars(part)[f.name] for part in parts]) for f in fields(cls))
        return cls(*(column[order] for column in columns))


def estimate_items(
    records: Records,
    terms: Terms,
    known: Knowledge,
    threads: int = 0,
    progress: Progress | None = None,
) -> list[Estimates]:
    """These items' estimates, batch by batch. `threads` is as the core takes it."""

    def batch(rows: slice) -> Estimates:
        smoothed = smooth(records, terms[rows], known.grid, known.lag + known.days, known.pooled)
        return finished(records, smoothed, known)

    parts: list[Estimates] = []
    pool = ThreadPoolExecutor(threads or _core.default_threads())
    try:
        for part in pool.map(batch, batches(len(terms), known.grid)):
            parts.append(part)
            if progress is not None:
                progress(sum(len(part.item) for part in parts), len(terms))
    finally:
        pool.shutdown(cancel_futures=True)
    return parts


def finished(records: Records, smoothed: Smoothed, known: Knowledge) -> Estimates:
    """The smoothed estimates, with the learned model's say and new items' borrowed starts."""
    terms, observed, grid = smoothed.terms, smoothed.past.series.observed, known.grid
    today = np.full(len(terms), grid.steps), np.arange(len(terms))
    level, ratios = smoothed.level.copy(), np.array(smoothed.ratios)
    if known.lesson.model is not None:
        changes = known.lesson.choice.weight * known.lesson.model.changes(smoothed, *today)
        level *= np.exp(changes[0])
        ratios[2] = np.maximum(ratios[2] * np.exp(changes[1]), ratios[0])
    mean = (level * smoothed.shape)[: known.lag + known.days]
    shares = np.array([smoothed.region_share, smoothed.short_share])
    borrowed = _borrow(records, smoothed, known, mean, ratios, shares)
    mean = mean[known.lag :]

    rates = segment(observed.sales, known.fast_units, totals=grid.totals)
    code = rates.code
    if observed.ordered is not observed.sales:
        rates = segment(observed.ordered, known.fast_units, totals=grid.totals)
    code[borrowed > 0.5] = REGULAR
    if records.own is not None:
        mean = own_means(records.own, terms, known.today, known.days)
        code[observed.sales.by_item() == 0] = REGULAR  # A launch, for all that the orders show.
    spells = np.zeros((2, len(terms), 2), np.int64)
    for days, found in zip(spells, (smoothed.gaps, smoothed.silences), strict=True):
        for side, day in enumerate((found.start, found.end)):
            np.maximum.at(days[:, side], found.item, grid.first_day + day)
    return Estimates(
        terms.item,
        np.ascontiguousarray(mean.T, np.float32),
        shares[0],
        shares[1],
        ratios[0],
        ratios[1],
        ratios[2],
        known.lesson.leftovers.excess(smoothed, *today),
        code,
        rates.units_per_year,
        rates.orders_per_year,
        observed.one_offs,
        borrowed,
        spells[0],
        spells[1],
    )


def _borrow(
    records: Records,
    smoothed: Smoothed,
    known: Knowledge,
    mean: Floats,
    ratios: Floats,
    shares: NDArray[np.float64],
) -> Floats:
    """Moves new items' estimates towards their starts, in place, and says how far."""
    series, terms = smoothed.past.series, smoothed.terms
    borrowed = np.zeros(len(terms))
    if not known.starts:
        return borrowed
    new = np.flatnonzero(launches.is_new(series.sales.first_day, known.grid.days))
    days = column_sums(series.exposure * smoothed.past.factor)
    lift = np.broadcast_to(smoothed.lift, smoothed.shape.shape)[: len(mean)]
    for k, options in zip(new.tolist(), launches.sources(records, terms.item[new]), strict=True):
        if (source := launches.first_known(options, known.starts)) is None:
            continue
        start = known.starts[source]
        own = launches.own_weight(source, start, series.sold[-1, k], days[k])
        borrowed[k] = lent = 1 - own
        mean[:, k] = own * mean[:, k] + lent * start.level * start.shape * lift[:, k]
        ratios[:, k] = own * ratios[:, k] + lent * start.ratios
        regions = start.region_share * terms.served[k]
        shares[0, k] = own * shares[0, k] + lent * ratio(regions, regions.sum(), shares[0, k])
        if np.isnan(terms.short_share[k]):
            shares[1, k] = own * shares[1, k] + lent * start.short_share
    return borrowed
