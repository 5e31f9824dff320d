"""From order lines to a scenario, bucket by bucket.

Each pass cleans a bucket's lines as far as the facts so far allow, and tells the driver its share
of the next ones. docs/scaling.md lists the passes.
"""

import datetime
import heapq
import inspect
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from pws.distributed import shuffle
from pws.distributed.job import FITTED, Job, ResultName
from pws.distributed.orders import LINES, gather_lines, sort_orders
from pws.distributed.shuffle import Buckets, Contents, Outbox, Outcome, Parcels
from pws.forecast import estimates
from pws.forecast.demand.launches import name_hash, settle_lenders, survey_lenders
from pws.forecast.demand.series import ItemTerms, PooledParameters
from pws.forecast.fit import checked_days, chosen_items, fit, fit_records, group, try_planned
from pws.forecast.notes import warn_of_floors
from pws.forecast.selection import PAST_LIMIT, PLANNED, nothing_to_plan
from pws.ingest.arguments import Arguments, given_date
from pws.ingest.catalogue.codes import families
from pws.ingest.catalogue.item_terms import markups, with_markup
from pws.ingest.catalogue.suppliers import SupplyTables
from pws.ingest.cleaning.records import LineFacts, LineSurvey, OrderCleaner, Records, settle_facts
from pws.ingest.orders.extent import Extent, keep_within, settle_extent, survey_days
from pws.ingest.orders.lines import OrderLines, judge_faults
from pws.ingest.references import References, read_references
from pws.ingest.row_filter import Dropped, are_many
from pws.io.locate import TABLES
from pws.io.outputs.to_frame import to_frame
from pws.io.outputs.write_scenario import scenario_parts
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Table
from pws.model import InputError, Scenario
from pws.model.checks import Integers
from pws.model.issues import Issue, IssueLog, with_severity
from pws.model.options import whole_number
from pws.model.rules import MAX_ITEMS
from pws.model.wording import quoted

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_BUCKET_LINES, _USUAL_BUCKETS = 2_000_000, 200
_SHARE = "references"
_TABLES = {*TABLES, "products", "regions", "modes", "bundles", "stockouts", "events"}
_ODDITIES = {"item": pl.String, "kind": pl.String, "units": pl.Float64, "note": pl.String}
_TOLD = ("first_date", "last_date", "lines", "dropped", "notes")
_OF_THE_FIT = {"items", "forecast", "calendar", "suppliers", "prices", "closures", "min_buckets"}


@dataclass(frozen=True, eq=False)
class SparkFit:
    """A scenario on the cluster. `plan`, `targets`, `simulate` and `today` take it as it is.

    Attributes:
        network, items, forecast, segments: The tables that `pws fit` writes, in no order.
        first_date, last_date, lines, dropped: As in `pws.Fit`.
        exceptions: The lines and items that need a look: `item`, `kind`, `units` and `note`.
        notes: Each `note` on how the forecast was made, and how many `buckets` gave it.
        warnings: Each `warning`, likewise.
        issues: The warnings again, each with its code and its place.
    """

    network: "DataFrame"
    items: "DataFrame"
    forecast: "DataFrame"
    segments: "DataFrame"
    exceptions: "DataFrame"
    first_date: datetime.date
    last_date: datetime.date
    lines: int
    dropped: tuple[Dropped, ...] = field(repr=False)
    notes: "DataFrame"
    warnings: "DataFrame"
    issues: tuple[Issue, ...] = field(repr=False)
    _parcels: Parcels = field(repr=False)
    _job: dict[str, Any] = field(repr=False)

    @property
    def scenario(self) -> "SparkFit":
        """The fit itself, so that a program reads as it does on one machine."""
        return self

    def unpersist(self) -> None:
        """Frees what the executors keep. A table that is used later is computed again."""
        self._parcels.tables[0].keep(False)

    def start_job(self, result: ResultName, options: Mapping[str, Any]) -> tuple[Job, Parcels]:
        """A job for the buckets as they are, and the parcels of their scenarios."""
        for name in sorted(options.keys() & _OF_THE_FIT):
            raise InputError(
                f"A fit has its buckets and its tables already, so {name} does not apply: pass "
                "the fit's network, items and forecast in place of the fit."
            )
        scenarios = [table.where("table", FITTED) for table in self._parcels.tables]
        return Job(result, **{**options, **self._job}), replace(self._parcels, tables=scenarios)


def fit_in_buckets(
    orders: Any, days: int | None = None, min_buckets: int | None = None, **options: Any
) -> SparkFit:
    """Takes the options of `pws.fit`. The driver reads every table but the orders."""
    allowed = inspect.signature(fit).parameters.keys() - {"threads", "progress"}
    for name in sorted(options.keys() - allowed):
        raise InputError(f"{name} does not apply to a fit in buckets: leave it out.")
    sources = orders if isinstance(orders, list) and orders else [orders]
    count = sum(len(shuffle.fetch_head("orders", table, 1)) and table.count() for table in sources)
    usual = min(math.isqrt(count) // 200 + 1, _USUAL_BUCKETS)
    least = whole_number("min_buckets", usual if min_buckets is None else min_buckets, 1, MAX_ITEMS)
    options = shuffle.collect_tables(options) | {"orders": None, "log": IssueLog(quiet=True)}
    arguments, reading, log = group(Arguments, options), group(Reading, options), options["log"]
    days, given = checked_days(days), read_references(arguments, reading)
    buckets = Buckets(max(least, -(-count // _BUCKET_LINES))).tie(_list_ties(given))
    share, shares = _deal(given, buckets.of), Outbox()
    for number in range(buckets.count):
        shares.send(_SHARE, share(number), number)

    read, blank = sort_orders(sources, buckets, replace(reading, row_numbers=False))
    try:
        reading.check_renames()
        judge_faults(blank.faults, log)
        lines = Parcels([read.parcels, read.parcels.beside(shares.pack())], buckets)
        totals = shuffle.survey(lines, lambda bucket, _: survey_days(gather_lines(bucket, blank)))
        as_of = given_date("as_of", arguments.as_of)
        extent = settle_extent(totals, blank, as_of, arguments.orders_period, log)
        no_tables: dict[str, Any] = dict.fromkeys(options.keys() & _TABLES)
        known = _BucketFacts(blank, extent, replace(arguments, **no_tables), days)
        surveys, named = zip(*shuffle.survey(lines, known.survey_lines), strict=True)
        known.facts = settle_facts(surveys, blank, given, arguments, log)
        items = pl.concat(named, how="diagonal_relaxed")
        known.supply = _settle_supply(items, given, buckets, log)
        warn_of_floors(items, arguments.service_floors or {}, log)
        if any("like" in t or "category" in t for t in (given.items, *given.exports) if t):
            known.lenders = settle_lenders(shuffle.survey(lines, known.survey_lenders))
        outcome = _estimate_planned(lines, known, given)
    finally:
        read.parcels.keep(False)
    outcome.warnings.update(read.warnings)
    return _add_up(outcome, buckets, log)


def _add_up(outcome: Outcome[dict[str, Any]], buckets: Buckets, log: IssueLog) -> SparkFit:
    """The fit of the whole, from what each bucket that has any item has told."""
    fits, parcels = outcome.told, Parcels([outcome.parcels], buckets)
    planned = [told for told in fits if "network" in told]
    network, dates = shuffle.to_arrow([planned[0]["network"]]), planned[0]["forecast"]["date"]
    kinds = {"reason": pl.String, "lines": pl.Int64, "units": pl.Float64}
    dropped = pl.DataFrame([part for told in fits for part in told["dropped"]], kinds, orient="row")
    notes = [(str(issue.message), 0) for issue in with_severity(log.issues, "note")]
    notes += [(str(note), 1) for told in fits for note in told["notes"]]
    # A list of products is of no use only if it matches the items of no bucket.
    unmatched = [issue for issue in outcome.warnings.elements() if issue.code == "codes_differ"]
    if len(unmatched) < len(fits):
        outcome = replace(outcome, warnings=outcome.warnings - Counter(unmatched))
    return SparkFit(
        outcome.parcels.beside(network).frame,
        _spell_out("items", parcels, planned),
        _spell_out("forecast", parcels, planned),
        outcome.table("segments"),
        outcome.table("exceptions"),
        fits[0]["first_date"],
        fits[0]["last_date"],
        sum(told["lines"] for told in fits),
        tuple(Dropped(*row) for row in dropped.group_by("reason").sum().sort("reason").rows()),
        outcome.tabulate("note", notes),
        *outcome.list_warnings(log),
        parcels,
        {"network": network, "dates": dates, "item_count": 1, "period": "day"},
    )


def _list_ties(given: References) -> Iterator[Iterable[str]]:
    """A bundle and its parts, a supplier's items, and an item and its `like`."""
    yield from ([bundle, *parts] for bundle, parts in given.bundles.items())
    tables = [table for table in (given.items, *given.exports) if table]
    named = (replace(t, frame=t.frame.rename({"code": "item"}, strict=False)) for t in tables)
    tied = [SupplyTables(given.suppliers).tied(table).drop("row") for table in named]
    yield from pl.concat(tied).group_by("supplier").agg("item")["item"] if tied else ()
    if given.items is not None and "like" in given.items:
        yield from given.items.frame.select("item", "like").drop_nulls().rows()


def _settle_supply(
    named: pl.DataFrame, given: References, buckets: Buckets, log: IssueLog
) -> SupplyTables:
    """The suppliers' tables, checked against all the items. Their buckets are chosen already."""
    items = Table(
        named.with_row_index(ROW), "the items table", Faults(), log=log, row_numbers=False
    )
    tied = (supply := given.supply_for(items)).tied(items)
    apart = tied.with_columns(bucket=buckets.of(tied["item"]))
    for supplier in apart.filter(pl.col("bucket").n_unique().over("supplier") > 1)["supplier"]:
        message = (
            f"The terms of {quoted(supplier)} tie its items together, and only the orders say "
            "which they are. Give such items their supplier in the items table."
        )
        raise InputError(Issue("missing_value", message, table="items"))
    return supply


def _deal(
    given: References, label: Callable[[pl.Series], pl.Series]
) -> Callable[[Any], References]:
    """Gives the references with the rows of the items that have a label, and the rows for all."""

    def cut(whole: Any, column: str = "item") -> Callable[[Any], Any]:
        if isinstance(whole, Table) and column in whole:
            labels = label(names := whole.frame[column].cast(pl.String))
            return lambda own: replace(
                whole, frame=whole.frame.filter(names.is_null() | (labels == own))
            )
        if whole is None or isinstance(whole, Table):
            return lambda _: whole
        if isinstance(whole, Mapping):
            labels = label(names := pl.Series(list(whole), dtype=pl.String))
            return lambda own: {name: whole[name] for name in names.filter(labels == own)}
        labels = label(pl.Series(whole.items))
        return lambda own: whole.select((labels == own).to_numpy())

    fields = ("items", "stockouts", "events", "bad_rows", "bundles", "forecast")
    cuts = {name: cut(getattr(given, name)) for name in fields}
    exports, given = [cut(table, "code") for table in given.exports], replace(given, terms={})
    return lambda own: replace(
        given, exports=[of(own) for of in exports], **{name: of(own) for name, of in cuts.items()}
    )


@dataclass
class _BucketFacts:
    """What every bucket needs to know, and its task in each pass. The passes fill in the rest.

    Attributes:
        markup: The usual price over the unit cost. Any will serve to find the days to forecast.
        past_limit: The fault of each item that has turned out to break a limit.
    """

    blank: OrderLines
    extent: Extent
    arguments: Arguments
    days: int | None
    supply: SupplyTables = field(default_factory=SupplyTables)
    facts: LineFacts | None = None
    lenders: Mapping[Any, Any] | None = None
    markup: float | None = 2.0
    past_limit: dict[str, str] = field(default_factory=dict)

    def clean(self, bucket: Contents, log: IssueLog) -> OrderCleaner:
        keep_within(lines := gather_lines(bucket, self.blank), self.extent)
        return OrderCleaner(lines, self.extent, bucket[_SHARE][0], self.arguments, log)

    def read(self, bucket: Contents, log: IssueLog) -> Records | None:
        """None for a bucket that has no item."""
        assert self.facts is not None
        if not (records := self.clean(bucket, log).records(self.facts, threads=0)).names:
            return None
        return replace(
            records,
            item_table=with_markup(records.item_table, self.markup),
            supply=self.supply.with_breaks(records.master.breaks),
            classified_elsewhere=self.facts.classified,
            lenders=self.lenders,
        )

    def survey_lines(self, bucket: Contents, out: Outbox) -> tuple[LineSurvey, pl.DataFrame]:
        """Also what the suppliers' tables and the floors of service must be checked against."""
        cleaner = self.clean(bucket, out)
        named = cleaner.items.frame.select("^(item|supplier|currency|exchange_rate|category)$")
        return cleaner.survey(), named.cast({pl.Categorical: pl.String})

    def survey_lenders(self, bucket: Contents, out: Outbox) -> Any:
        records = self.read(bucket, out)
        return records and survey_lenders(records, records.days)

    def survey_items(self, bucket: Contents, out: Outbox) -> tuple[Any, ...] | None:
        """Its reasons, faults, candidates for the sample, days to forecast, and mark-ups."""
        if (records := self.read(bucket, out)) is None:
            return None
        prices = records.lines.median_prices(records.days, len(records.names))

        def attempt(chosen: Integers) -> tuple[list[str], int, Any]:
            days = chosen_items(records, chosen, prices, self.days)[1]
            sample = _draw_sample(records.names[item] for item in chosen.tolist())
            return sample, days, markups(records.item_table, chosen, prices)

        why, found = try_planned(records, odd := dict(self.past_limit), attempt, whole=False)
        return Counter(why), odd, *(found or ([], 0, []))

    def learn(self, sample: set[str], bucket: Contents, out: Outbox) -> PooledParameters:
        records = self.read(bucket, out)
        assert records is not None
        chosen = np.flatnonzero([name in sample for name in records.names])
        prices = records.lines.median_prices(records.days, len(records.names))
        items, days = chosen_items(records, chosen, prices, self.days)
        terms = ItemTerms.of(records, chosen, items)
        return estimates.learn(records, terms, records.next_day, days)[0]

    def estimate(self, pooled: PooledParameters, bucket: Contents, out: Outbox) -> Any:
        """Sends the bucket's scenario and tables on, and tells the driver what adds up."""
        oddities, told = list(self.blank.oddities) if out.bucket == 0 else [], None
        if (records := self.read(bucket, out)) is not None:
            made = fit_records(records, self.days, None, None, out, pooled, self.past_limit)
            out.send("segments", to_frame(made).with_columns(pl.col("reason").replace("", None)))
            oddities += made.account.oddities
            told = {name: getattr(made, name) for name in _TOLD}
            past = {n for n, why in zip(made.item, made.reason, strict=True) if why == PAST_LIMIT}
            told["past_limit"] = {odd.item: odd.message for odd in oddities if odd.item in past}
            if made.planned.any():
                out.send(FITTED, scenario := made.scenario)
                told |= {n: _tabulate(scenario.select([0]), n) for n in ("network", "forecast")}
                told["items"] = _tabulate(scenario, "items").clear()
        rows = [(odd.item or None, odd.code, odd.units, str(odd.message)) for odd in oddities]
        out.send("exceptions", pl.DataFrame(rows, _ODDITIES, orient="row"))
        return told


def _draw_sample(names: Iterable[str]) -> list[str]:
    """Those that one machine would take."""
    ranked = ((name_hash(name), name.casefold(), name) for name in names)
    return [name for *_, name in heapq.nsmallest(estimates.SAMPLE_ITEMS, ranked)]


def _estimate_planned(lines: Parcels, known: _BucketFacts, given: References) -> Outcome[Any]:
    """An item that breaks a limit may have been in the sample, so all starts again without it."""
    while True:
        surveys = shuffle.survey(lines, known.survey_items)
        reasons, faults, samples, days, ratios = zip(*surveys, strict=True)
        why = sum(reasons, Counter[str]())
        known.past_limit |= {item: fault for own in faults for item, fault in own.items()}
        if are_many(why[PAST_LIMIT], why[PLANNED] + why[PAST_LIMIT]):
            raise InputError(*(Issue("past_limit", f, item=n) for n, f in known.past_limit.items()))
        if not why[PLANNED]:
            raise nothing_to_plan(list(why.elements()))
        markup = float(np.median(every)) if len(every := np.concatenate(ratios)) else None
        settled = replace(known, days=max(days), markup=markup)
        pooled = _learn(set(_draw_sample(n for own in samples for n in own)), lines, settled, given)
        outcome = shuffle.run(lines, partial(settled.estimate, pooled))
        odd = {item: fault for told in outcome.told for item, fault in told["past_limit"].items()}
        if odd.keys() <= known.past_limit.keys():
            return outcome
        outcome.parcels.keep(False)
        known.past_limit |= odd


def _learn(
    sample: set[str], lines: Parcels, known: _BucketFacts, given: References
) -> PooledParameters:
    """From one more bucket: the sample, the items that new ones start from, and their bundles."""
    lenders = [name for offers in (known.lenders or {}).values() for *_, name in offers]
    wanted = set(families(pl.Series([*sample, *lenders])))

    def is_wanted(names: pl.Series) -> pl.Series:
        distinct = names.drop_nulls().unique()
        found = pl.Series([key in wanted for key in families(distinct)], dtype=pl.Boolean)
        return names.is_in(distinct.filter(found).implode())

    def choose(parcels: Any) -> Any:
        out = Outbox()
        for rows in shuffle.unpack(parcels)[LINES]:
            out.send(LINES, rows.filter(is_wanted(rows["item"])))
        return out.pack()

    pairs = [(bundle, part) for bundle, parts in given.bundles.items() for part in parts]
    bundles, parts = pl.DataFrame(pairs, {"bundle": pl.String, "part": pl.String}, orient="row")
    wanted.update(families(bundles.filter(is_wanted(parts))))
    (share := Outbox()).send(_SHARE, _deal(given, is_wanted)(True))
    chosen = lines.tables[0].map(choose, shuffle.PARCELS)
    bucket = Parcels([chosen, chosen.beside(share.pack())], Buckets(1))
    return shuffle.survey(bucket, partial(known.learn, sample))[0]


def _tabulate(scenario: Scenario, name: str) -> pl.DataFrame:
    """One of its tables. The forecast is by region, so that all buckets have the same columns."""
    shares = scenario.demand.short_share.reshape(scenario.item_count, 1, -1)
    shares = np.broadcast_to(shares, (len(shares), 1, len(scenario.network.regions)))
    parts = scenario_parts(replace(scenario, demand=replace(scenario.demand, short_share=shares)))
    runs = next(runs for table, runs in groupby(parts, lambda part: part[0]) if table == name)
    return pl.concat(frame for _, frame in runs)


def _spell_out(name: str, parcels: Parcels, planned: list[dict[str, Any]]) -> Any:
    """One table of all the buckets' scenarios, with every column that any of them has."""
    columns = pl.concat((told[name].clear() for told in planned), how="diagonal_relaxed")

    def write(bucket: Any) -> Any:
        scenarios = shuffle.unpack(bucket)[FITTED]
        return shuffle.to_arrow((_tabulate(own, name) for own in scenarios), columns)

    return parcels.map(write, shuffle.to_arrow([columns]).schema).frame
