"""From order lines to a scenario, bucket by bucket.

The lines are read once and kept by bucket, in one form only. Each pass cleans a bucket's lines as
far as the facts so far allow, and tells the driver its share of the next ones:

1. The daily totals, which give the history's extent.
2. The destinations and the shipping modes.
3. If items have categories, those from which new ones start.
4. The items to plan, from which the driver takes the sample.
5. The sample's lines, which one task learns from.
6. Each item's estimates.
"""

import heapq
import pickle
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from pws.distributed import shuffle as parcels
from pws.distributed.fitted import Fitted, handed_on
from pws.distributed.orders import LINES, SharedOrders, sort_orders
from pws.distributed.passes import Made, Outcome, Spread, bucket_of, on_buckets, survey_buckets
from pws.distributed.shares import Dealer, ties
from pws.forecast import estimates
from pws.forecast.demand.launches import name_hash, settle_lenders, survey_lenders
from pws.forecast.demand.series import ItemTerms, PooledParameters
from pws.forecast.fit import checked_days, chosen_items, fit_records, try_planned
from pws.forecast.selection import PAST_LIMIT, PLANNED, nothing_to_plan
from pws.ingest.arguments import Arguments, given_date
from pws.ingest.catalogue.codes import families
from pws.ingest.catalogue.item_terms import markups, with_markup
from pws.ingest.catalogue.suppliers import SCHEMAS as TERMS
from pws.ingest.catalogue.suppliers import SupplyTables
from pws.ingest.cleaning.records import LineFacts, OrderCleaner, Records, settle_facts
from pws.ingest.orders.extent import Extent, keep_within, settle_extent, survey_days
from pws.ingest.references import References, read_references
from pws.ingest.row_filter import are_many
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Table
from pws.model import InputError
from pws.model.checks import Floats, Integers
from pws.model.issues import Issue, IssueLog, with_severity
from pws.model.wording import quoted

BUCKET_LINES = 2_000_000
_REFERENCES = "references"
_TABLES = ("network", "items", "regions", "forecast", "modes", "bundles", "stockouts", "events")
_NO_LINES = parcels.PARCELS.empty_table()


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
    days, given = checked_days(days), read_references(arguments, reading)
    # For the ties. The suppliers' tables are checked again once all the items are known.
    listed = given.items or _items_table(pl.DataFrame(schema={"item": pl.String}))
    unheard = {name: replace(own, log=IssueLog(quiet=True)) for name, own in given.terms.items()}
    supply = replace(given, terms=unheard).supply_for(listed)
    routes = parcels.Buckets(buckets, ties(given, supply))
    dealer = Dealer(given, routes.of)
    shares = [(number, _REFERENCES, pickle.dumps(dealer.share(number))) for number in dealer.labels]
    others = [orders.beside(parcels.parcels_of(shares))] if shares else []
    log = IssueLog(quiet=True)
    read, common = sort_orders(orders, routes, others, reading)
    try:
        reading.check_renames()
        lines = read.parcels.named(LINES, _REFERENCES)
        extent = _find_extent(lines, common, arguments, log)
        no_tables: dict[str, Any] = dict.fromkeys((*_TABLES, *TERMS))
        plain = replace(arguments, **no_tables)
        shared = _Shared(common, extent, dealer.share(None), plain, supply, days)
        outcome = _estimate_planned(lines, _settle(lines, shared, given, log), given)
    finally:
        read.parcels.release()
    results = [result for result in outcome.told if result is not None]
    named = _items_table(pl.concat((result.named for result in results), how="diagonal"))
    if len(named):
        given.supply_for(named)
    outcome.warnings.update(read.warnings)
    outcome.warnings.update(dict.fromkeys(with_severity(log.issues, "warning"), 0))
    return Fitted.of(outcome, results, routes)


@dataclass(frozen=True)
class _Shared:
    """What every bucket needs to know. The later fields are filled in pass by pass.

    Attributes:
        given: For a bucket that has no share of its own.
        notes, oddities: On the whole catalogue. One bucket, the `reporter`, lists the oddities.
        markup: The usual price over the unit cost.
        past_limit: The fault of each item that has turned out to break a limit.
    """

    orders: SharedOrders
    extent: Extent
    given: References
    arguments: Arguments
    supply: SupplyTables
    days: int | None
    facts: LineFacts | None = None
    notes: tuple[str, ...] = ()
    oddities: tuple[Issue, ...] = ()
    reporter: int | None = None
    lenders: Mapping[Any, Any] | None = None
    markup: float | None = None
    past_limit: Mapping[str, str] = field(default_factory=dict)

    def references(self, bucket: pa.Table) -> References:
        """A bucket's share of them."""
        own = parcels.contents(bucket, _REFERENCES)
        return pickle.loads(own[0]) if own else self.given

    def cleaner(self, bucket: pa.Table, log: IssueLog) -> OrderCleaner:
        """Of a bucket's lines."""
        lines = self.orders.screened(bucket)
        lines.faults.clear()  # They were judged with the extent.
        keep_within(lines, self.extent)
        lines.notes += self.notes
        lines.oddities += self.oddities if bucket_of(bucket) == self.reporter else ()
        return OrderCleaner(lines, self.extent, self.references(bucket), self.arguments, log)

    def records(self, bucket: pa.Table, log: IssueLog) -> Records | None:
        """None for a bucket that has no item, and so only events or stockouts of unknown ones."""
        assert self.facts is not None
        records = self.cleaner(bucket, log).records(self.facts, threads=0)
        if not records.names:
            return None
        _check_tied(records.item_table, self.references(bucket).items, self.supply)
        return replace(
            records,
            item_table=with_markup(records.item_table, self.markup),
            supply=self.supply,
            classified_elsewhere=self.facts.classified,
            lenders=self.lenders,
        )

    def choose(self, records: Records) -> tuple[list[str], Integers]:
        """Each item's reason, and the planned ones."""
        why, _ = try_planned(records, dict(self.past_limit), len, whole=False)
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
        message = (
            f"Only the orders say that {quoted(item)} is bought from {quoted(supplier)}, whose "
            "terms tie its items together. Give such items their supplier in the items table."
        )
        raise InputError(Issue("missing_value", message, table="items", item=item))


# The facts of the whole catalogue


def _find_extent(
    lines: Spread, orders: SharedOrders, arguments: Arguments, log: IssueLog
) -> Extent:
    surveys = survey_buckets(lines, partial(_survey_days, orders))
    as_of, blank = given_date("as_of", arguments.as_of), orders.screened(_NO_LINES)
    return settle_extent(surveys, blank, as_of, arguments.orders_period, log)


def _survey_days(orders: SharedOrders, bucket: pa.Table, log: IssueLog) -> Made:
    return Made(told=survey_days(orders.screened(bucket)))


def _settle(lines: Spread, shared: _Shared, given: References, log: IssueLog) -> _Shared:
    """Adds the facts of the lines, and the items from which new ones start."""
    told = survey_buckets(lines, partial(_survey_lines, shared))
    blank = shared.orders.screened(_NO_LINES)
    blank.notes.clear()
    facts = settle_facts([survey for _, survey in told], blank, given, shared.arguments, log)
    reporter = next((number for number, survey in told if len(survey.destinations)), None)
    said: dict[str, Any] = {"notes": tuple(blank.notes), "oddities": tuple(blank.oddities)}
    shared = replace(shared, facts=facts, reporter=reporter, **said)
    if given.items is None or not ("like" in given.items or "category" in given.items):
        return shared
    offers = survey_buckets(lines, partial(_survey_lenders, shared))
    return replace(shared, lenders=settle_lenders(offers))


def _survey_lines(shared: _Shared, bucket: pa.Table, log: IssueLog) -> Made:
    return Made(told=(bucket_of(bucket), shared.cleaner(bucket, log).survey()))


def _survey_lenders(shared: _Shared, bucket: pa.Table, log: IssueLog) -> Made:
    records = shared.records(bucket, log)
    return Made(told=records and survey_lenders(records, records.days))


# The estimates


@dataclass
class _ItemSurvey:
    """What a bucket tells of its items.

    Attributes:
        first: The planned ones that may be in the sample, in the order in which it takes them.
        past_limit: The fault of each that newly breaks a limit.
        days: How many they need forecast.
        markups: Of those whose margin is known, if margins are wanted.
    """

    reasons: Counter[str] = field(default_factory=Counter)
    first: list[tuple[int, str, str]] = field(default_factory=list)
    past_limit: dict[str, str] = field(default_factory=dict)
    days: int = 0
    markups: Floats = field(default_factory=lambda: np.zeros(0))


def _estimate_planned(lines: Spread, shared: _Shared, given: References) -> Outcome:
    """An item that breaks a limit may have been in the sample, so all starts again without it."""
    while True:
        surveys: list[_ItemSurvey] = survey_buckets(lines, partial(_survey_items, shared))
        why = sum((survey.reasons for survey in surveys), Counter[str]())
        if not why[PLANNED]:
            raise nothing_to_plan(list(why.elements()))
        if not (odd := _past_limit(surveys)):
            known = np.concatenate([survey.markups for survey in surveys])
            markup = float(np.median(known)) if len(known) else None
            settled = replace(shared, days=max(survey.days for survey in surveys), markup=markup)
            first = islice(heapq.merge(*(s.first for s in surveys)), estimates.SAMPLE_ITEMS)
            pooled = _learn({name for *_, name in first}, lines, settled, given)
            outcome = on_buckets(lines, partial(_estimate, settled, pooled))
            if not (odd := _past_limit(outcome.told)):
                return outcome
            outcome.parcels.release()
        shared = replace(shared, past_limit={**shared.past_limit, **odd})
        if are_many(len(shared.past_limit), why[PLANNED] + why[PAST_LIMIT]):
            faults = shared.past_limit.items()
            raise InputError(*(Issue("past_limit", fault, item=name) for name, fault in faults))


def _past_limit(told: list[Any]) -> dict[str, str]:
    found = (survey.past_limit for survey in told if isinstance(survey, _ItemSurvey))
    return {name: fault for faults in found for name, fault in faults.items()}


@contextmanager
def _noting_limits(records: Records, chosen: Integers, survey: _ItemSurvey) -> Iterator[None]:
    """Ends the block, and notes the items, if it finds that some break a limit."""
    try:
        yield
    except InputError as error:
        faults = [(fault.position, fault.message) for fault in error.issues]
        survey.past_limit = {records.names[chosen[k]]: text for k, text in faults if k is not None}
        if not survey.past_limit:
            raise


def _survey_items(shared: _Shared, bucket: pa.Table, log: IssueLog) -> Made:
    # The usual mark-up is not known yet, and any will serve to find the days to forecast.
    if (records := replace(shared, markup=2.0).records(bucket, log)) is None:
        return Made()
    why, chosen = shared.choose(records)
    names = (records.names[item] for item in chosen.tolist())
    ranked = sorted((name_hash(name), name.casefold(), name) for name in names)
    survey, prices = _ItemSurvey(Counter(why), ranked[: estimates.SAMPLE_ITEMS]), _prices(records)
    if len(chosen):
        survey.markups = markups(records.item_table, chosen, prices)
        with _noting_limits(records, chosen, survey):
            survey.days = chosen_items(records, chosen, prices, shared.days)[1]
    return Made(told=survey)


def _prices(records: Records) -> Floats:
    return records.lines.median_prices(records.days, len(records.names))


def _learn(sample: set[str], lines: Spread, shared: _Shared, given: References) -> PooledParameters:
    """From one more bucket: the sample, the items that new ones start from, and their bundles."""
    lenders = [name for offers in (shared.lenders or {}).values() for *_, name in offers]
    wanted = set(_keys([*sample, *lenders]))
    in_bundles = [part for parts in given.bundles.values() for part in parts]
    parts = {part for part, key in zip(in_bundles, _keys(in_bundles), strict=True) if key in wanted}
    wanted.update(_keys([name for name, own in given.bundles.items() if parts.intersection(own)]))

    def is_wanted(names: pl.Series) -> NDArray[np.bool_]:
        return np.array([key in wanted for key in families(names.fill_null(""))], np.bool_)

    share = pickle.dumps(Dealer(given, is_wanted).share(True))
    rows = lines.each_bucket(partial(shared.orders.chosen, wanted=wanted), parcels.PARCELS)
    bucket = rows.grouped(1, lines.beside(parcels.parcels_of([(0, _REFERENCES, share)])))
    pooled: PooledParameters = survey_buckets(bucket, partial(_learned, shared, sample))[0]
    return pooled


def _keys(names: list[str]) -> list[str]:
    return families(pl.Series(names, dtype=pl.String))


def _learned(shared: _Shared, sample: set[str], bucket: pa.Table, log: IssueLog) -> Made:
    records = shared.records(bucket, log)
    assert records is not None
    chosen = np.flatnonzero([name in sample for name in records.names])
    items, days = chosen_items(records, chosen, _prices(records), shared.days)
    terms = ItemTerms.of(records, chosen, items)
    return Made(told=estimates.learn(records, terms, records.next_day, days)[0])


def _estimate(shared: _Shared, pooled: PooledParameters, bucket: pa.Table, log: IssueLog) -> Made:
    if (records := shared.records(bucket, log)) is None:
        return Made()
    fit = fit_records(records, shared.days, None, None, log, pooled, shared.past_limit)
    odd = {one.item: one.message for one in fit.account.oddities if one.item is not None}
    why = zip(fit.item, fit.reason, strict=True)
    past = (name for name, reason in why if reason == PAST_LIMIT and name not in shared.past_limit)
    if newly := {name: odd[name] for name in past}:
        return Made(told=_ItemSurvey(past_limit=newly))
    named = records.item_table.frame.select(pl.col("^(item|supplier)$").cast(pl.String))
    terms_given = any(table is not None for table in vars(shared.supply).values())
    return handed_on(fit, bucket_of(bucket), named if terms_given else named.clear())
