"""From order lines to a scenario, bucket by bucket.

The lines are read once and kept by bucket. Each pass then cleans a bucket's lines again, so
that the cluster stores them in one form only:

1. The daily totals, which give the history's extent.
2. The items to plan, from which the driver takes the sample.
3. The sample's lines, which one task learns from.
4. Each item's estimates.
"""

import heapq
import pickle
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from pws.distributed import shuffle as parcels
from pws.distributed.fitted import Fitted, handed_on
from pws.distributed.ledgers import LINES, Layout, sort_orders
from pws.distributed.passes import (
    Made,
    Outcome,
    Spread,
    bucket_of,
    on_buckets,
    until_agreed,
)
from pws.distributed.shares import Dealer, ties
from pws.forecast import estimates
from pws.forecast.estimates import Estimates, Learner, PooledParameters, estimate_items
from pws.forecast.fit import build_fit, check_history, checked_days, chosen_items
from pws.forecast.launches import LENDERS, name_hash
from pws.forecast.parameters import DEFAULTS
from pws.forecast.scenario import build_scenario
from pws.forecast.selection import PAST_LIMIT, PLANNED, nothing_to_plan, reasons
from pws.forecast.series import ItemTerms
from pws.ingest.cleaning.arguments import Arguments, given_date
from pws.ingest.cleaning.companions import Companions, read_companions, read_terms
from pws.ingest.cleaning.margins import wants_margins
from pws.ingest.cleaning.records import Records, sorted_out
from pws.ingest.cleaning.screening.extent import Extent, Tally, find_extent
from pws.ingest.cleaning.screening.screen import screen, stated_period, tally_days
from pws.ingest.cleaning.screening.sieve import are_many
from pws.ingest.cleaning.spells import Spells
from pws.ingest.orders.ledger import SECOND
from pws.ingest.stock.codes import families
from pws.ingest.suppliers import SCHEMAS as TERMS
from pws.ingest.suppliers import SupplyTables
from pws.io.parsing.faults import Faults
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Table
from pws.io.parsing.whole import Answers, as_bucket
from pws.model import InputError
from pws.model.checks import Floats, Integers
from pws.model.errors import silenced
from pws.model.issues import Issue, IssueLog
from pws.model.wording import quoted

BUCKET_LINES = 2_000_000
_COMPANIONS, _TIMES = "companions", "times"
_TABLES = ("network", "items", "regions", "forecast", "modes", "bundles", "stockouts", "events")


def sorted_options(options: Mapping[str, Any]) -> tuple[Arguments, Reading]:
    """Takes the keywords of `pws.fit`."""
    how, what = ({f.name for f in fields(kind) if f.init} for kind in (Reading, Arguments))
    for name in sorted(options.keys() - how - what):
        raise InputError(f"{name} does not apply to a fit in buckets: leave it out.")
    return (
        Arguments(None, **{name: options[name] for name in what & options.keys()}),
        Reading(**{name: options[name] for name in how & options.keys()}),
    )


def fit_in_buckets(
    orders: Spread, arguments: Arguments, reading: Reading, days: int | None, buckets: int
) -> Fitted:
    """`arguments` has the other tables, which the driver reads."""
    days, given = checked_days(days), read_companions(arguments, reading)
    # For the ties. The suppliers' tables are checked again once all the items are known.
    with silenced():
        listed = given.items or _items_table(pl.DataFrame(schema={"item": pl.String}))
        supply = read_terms(arguments, listed, given.network, reading)
    routes = parcels.Buckets(buckets, ties(given, supply))
    dealer = Dealer(given, routes.of)
    shares = [(number, _COMPANIONS, pickle.dumps(dealer.share(number))) for number in dealer.labels]
    others = [orders.beside(parcels.parcels_of(shares))] if shares else []
    prices = wants_margins(arguments.lost_sale_cost)
    read, layout = sort_orders(orders, routes, others, reading, prices=prices)
    try:
        reading.check_renames()
        lines = read.parcels.named(LINES, _COMPANIONS)
        extent, answers = _find_extent(lines, layout, arguments)
        no_tables: dict[str, Any] = dict.fromkeys((*_TABLES, *TERMS))
        plain = replace(arguments, **no_tables)
        shared = _Shared(layout, extent, dealer.share(None), plain, supply, days)
        outcome = _estimate_planned(lines, shared, given, answers)
    finally:
        read.parcels.release()
    results = [result for result in outcome.told if result is not None]
    named = _items_table(pl.concat((result.named for result in results), how="diagonal"))
    if len(named):
        read_terms(arguments, named, given.network, reading)
    outcome.warnings.update(read.warnings)
    return Fitted.of(outcome, results, routes)


@dataclass(frozen=True)
class _Shared:
    """What every bucket needs to know.

    Attributes:
        given: For a bucket that has no share of its own.
        past_limit: The fault of each item that has turned out to break a limit.
    """

    layout: Layout
    extent: Extent
    given: Companions
    arguments: Arguments
    supply: SupplyTables
    days: int | None
    past_limit: Mapping[str, str] = field(default_factory=dict)

    def records(self, bucket: pa.Table) -> Records | None:
        """None for a bucket that has no item, and so only events or stockouts of unknown ones."""
        own = parcels.contents(bucket, _COMPANIONS)
        given: Companions = pickle.loads(own[0]) if own else self.given
        orders = self.layout.opened(bucket)
        if not (len(orders.ledger) or given.items or (given.forecast and given.forecast[0])):
            for table in (given.stockouts, given.events):
                Spells.from_table(table, {}, self.extent.start)
            return None
        records = sorted_out(orders, screen(orders), self.extent, given, self.arguments)
        _check_tied(records.item_table, given.items, self.supply)
        return replace(records, supply=self.supply)

    def choose(self, records: Records) -> tuple[list[str], Integers]:
        """Each item's reason, and the planned ones."""
        check_history(records)
        why = reasons(records, records.days)
        why = [
            PAST_LIMIT if name in self.past_limit else reason
            for name, reason in zip(records.names, why, strict=True)
        ]
        return why, np.flatnonzero([reason == PLANNED for reason in why])


def _items_table(frame: pl.DataFrame) -> Table:
    return Table(frame.with_row_index(ROW, 1), "the items table", Faults())


def _check_tied(items: Table, listed: Table | None, supply: SupplyTables) -> None:
    """An item's bucket is chosen before its lines are read."""

    def tied(table: Table) -> dict[tuple[str, str], str]:
        """By family of codes, since the orders may spell an item otherwise."""
        _, names, suppliers = supply.tied(table)
        return dict(zip(zip(families(names), suppliers, strict=True), names, strict=True))

    foreseen = {} if listed is None else tied(listed)
    for (key, supplier), item in tied(items).items():
        if (key, supplier) in foreseen:
            continue
        raise InputError(
            f"Only the orders say that {quoted(item)} is bought from {quoted(supplier)}, whose "
            "terms tie its items together. Give such items their supplier in the items table."
        )


# The extent


def _find_extent(lines: Spread, layout: Layout, arguments: Arguments) -> tuple[Extent, Answers]:
    outcome = on_buckets(lines, partial(_tally, layout), {})
    outcome.parcels.release()
    frames, endings = zip(*filter(None, outcome.told), strict=True)
    daily: pl.DataFrame = pl.concat(frames).group_by("day").sum().sort("day")

    @cache
    def times(start: int, end: int) -> pl.DataFrame:
        if SECOND not in layout.schema.names:
            some = daily.filter(pl.col("day").is_between(start, end - 1))
            return some.select("lines", time=pl.col("day").cast(pl.Date).cast(pl.Datetime("us")))
        work = partial(_count_times, layout, outcome.answers, start, end)
        counts = lines.each_bucket(work, parcels.PARCELS).grouped(1)
        added = counts.each_bucket(_add_times, parcels.PARCELS).collect()
        return pl.DataFrame(parcels.unpack(added, [_TIMES])[_TIMES])

    days, count, units = (column.to_numpy() for column in daily)
    tally = Tally(layout.orders.ledger.label, days, count, units, times, endings[0])
    orders = layout.opened(parcels.PARCELS.empty_table())
    period = stated_period(orders, arguments.orders_period)
    return find_extent(tally, given_date("as_of", arguments.as_of), period), outcome.answers


def _tally_of(layout: Layout, bucket: pa.Table) -> Tally | None:
    orders = layout.opened(bucket)
    sieve = screen(orders) if len(orders.ledger) else None
    return tally_days(sieve) if sieve and sieve.kept.any() else None


def _tally(layout: Layout, bucket: pa.Table) -> Made:
    if (tally := _tally_of(layout, bucket)) is None:
        return Made()
    daily = pl.DataFrame({"day": tally.days, "lines": tally.lines, "units": tally.units})
    return Made(told=(daily, tally.ending))


def _count_times(
    layout: Layout, answers: Answers, start: int, end: int, bucket: pa.Table
) -> pa.Table:
    with as_bucket(answers), silenced():
        tally = _tally_of(layout, bucket)
    return parcels.parcels_of([] if tally is None else [_times_parcel(tally.times(start, end))])


def _add_times(bucket: pa.Table) -> pa.Table:
    counts = pl.DataFrame(parcels.unpack(bucket, [_TIMES])[_TIMES])
    return parcels.parcels_of([_times_parcel(counts.group_by("time").sum())])


def _times_parcel(counts: pl.DataFrame) -> tuple[int, str, bytes]:
    return 0, _TIMES, parcels.to_bytes(counts.to_arrow())


# The estimates


@dataclass
class _Survey:
    """What a bucket tells of its items.

    Attributes:
        first: The planned ones that may be in the sample, in the order in which it takes them.
        past_limit: The fault of each that newly breaks a limit.
    """

    reasons: Counter[str]
    first: list[tuple[int, str, str]]
    past_limit: dict[str, str]


def _estimate_planned(
    lines: Spread, shared: _Shared, given: Companions, answers: Answers
) -> Outcome:
    """An item that breaks a limit may have been in the sample, so all starts again without it."""
    while True:
        outcome = on_buckets(lines, partial(_survey, shared), answers)
        outcome.parcels.release()
        surveys: list[_Survey] = list(filter(None, outcome.told))
        why = sum((survey.reasons for survey in surveys), Counter[str]())
        if not why[PLANNED]:
            raise nothing_to_plan(list(why.elements()))
        if not (odd := _past_limit(outcome)):
            first = islice(heapq.merge(*(s.first for s in surveys)), estimates.SAMPLE_ITEMS)
            known = _learn({name for *_, name in first}, lines, shared, given, outcome.answers)
            outcome = on_buckets(lines, partial(_estimate, shared, known), outcome.answers)
            if not (odd := _past_limit(outcome)):
                return outcome
            outcome.parcels.release()
        shared = replace(shared, past_limit={**shared.past_limit, **odd})
        if are_many(len(shared.past_limit), why[PLANNED] + why[PAST_LIMIT]):
            raise InputError(*shared.past_limit.values())


def _past_limit(outcome: Outcome) -> dict[str, str]:
    found = (told.past_limit for told in outcome.told if isinstance(told, _Survey))
    return {name: fault for faults in found for name, fault in faults.items()}


@contextmanager
def _noting_limits(records: Records, chosen: Integers, survey: _Survey) -> Iterator[None]:
    """Ends the block, and notes the items, if it finds that some break a limit."""
    try:
        yield
    except InputError as error:
        faults = [(fault.position, fault.message) for fault in error.issues]
        survey.past_limit = {records.names[chosen[k]]: text for k, text in faults if k is not None}
        if not survey.past_limit:
            raise


def _survey(shared: _Shared, bucket: pa.Table) -> Made:
    if (records := shared.records(bucket)) is None:
        return Made()
    why, chosen = shared.choose(records)
    names = (records.names[item] for item in chosen.tolist())
    ranked = sorted((name_hash(name), name.casefold(), name) for name in names)
    survey = _Survey(Counter(why), ranked[: estimates.SAMPLE_ITEMS], {})
    if len(chosen):
        with _noting_limits(records, chosen, survey):
            # For its questions: the days to forecast, and the usual mark-up.
            chosen_items(records, chosen, _prices(records), shared.days)
    return Made(told=survey)


def _prices(records: Records) -> Floats:
    return records.lines.median_prices(records.days, len(records.names))


def _learn(
    sample: set[str], lines: Spread, shared: _Shared, given: Companions, answers: Answers
) -> PooledParameters:
    """From one more bucket: the sample, the items that new ones start from, and their bundles."""
    lenders = [name for offers in answers.get(LENDERS, {}).values() for *_, name in offers]
    wanted = _families([*sample, *lenders])
    in_bundles = [part for parts in given.bundles.values() for part in parts]
    parts = {part for part, key in zip(in_bundles, _keys(in_bundles), strict=True) if key in wanted}
    wanted |= _families([name for name, own in given.bundles.items() if parts.intersection(own)])

    def is_wanted(names: pl.Series) -> NDArray[np.bool_]:
        return np.array([key in wanted for key in families(names.fill_null(""))], np.bool_)

    share = pickle.dumps(Dealer(given, is_wanted).share(True))
    rows = lines.each_bucket(partial(shared.layout.chosen, wanted=wanted), parcels.PARCELS)
    bucket = rows.grouped(1, lines.beside(parcels.parcels_of([(0, _COMPANIONS, share)])))
    outcome = until_agreed(
        lambda sent: bucket.each_bucket(sent, parcels.PARCELS),
        partial(_learned, shared, sample),
        answers,
        settled=True,
    )
    outcome.parcels.release()
    known: PooledParameters = outcome.told[0]
    return known


def _keys(names: list[str]) -> list[str]:
    return families(pl.Series(names, dtype=pl.String))


def _families(names: list[str]) -> set[str]:
    return set(_keys(names))


def _learned(shared: _Shared, sample: set[str], bucket: pa.Table) -> Made:
    records = shared.records(bucket)
    assert records is not None
    chosen = np.flatnonzero([name in sample for name in records.names])
    items, days = chosen_items(records, chosen, _prices(records), shared.days)
    learner = Learner(records, ItemTerms.of(records, chosen, items), DEFAULTS)
    return Made(told=learner.before(records.next_day, days)[0])


def _estimate(shared: _Shared, known: PooledParameters, bucket: pa.Table) -> Made:
    if (records := shared.records(bucket)) is None:
        return Made()
    why, chosen = shared.choose(records)
    prices, found, survey = _prices(records), None, _Survey(Counter(), [], {})
    if len(chosen):
        with _noting_limits(records, chosen, survey):
            items, _ = chosen_items(records, chosen, prices, shared.days)
            terms = ItemTerms.of(records, chosen, items)
            by_item = Estimates.joined(estimate_items(records, terms, known))
            found = build_scenario(records, terms, items, by_item, known)
        if found is None:
            return Made(told=survey)
    odd = [name for name in records.names if name in shared.past_limit]
    oddities = [
        Issue("not_planned", shared.past_limit[name], "exception", item=name) for name in odd
    ]
    fit = build_fit(records, why, prices, known, found, oddities, IssueLog())
    named = records.item_table.frame.select(pl.col("^(item|supplier)$").cast(pl.String))
    terms_given = any(table is not None for table in vars(shared.supply).values())
    return handed_on(fit, bucket_of(bucket), named if terms_given else named.clear())
