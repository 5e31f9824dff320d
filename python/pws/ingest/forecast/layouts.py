"""The forecast table, in our layout or another tool's, as rows of item, date and demand."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from pws.ingest.catalogue.items import raise_to_poisson
from pws.ingest.forecast.hours import HOUR, with_hours_joined
from pws.ingest.forecast.quantiles import IMPLIED_VMR, mean_of, ratio_of, with_skewed_laws
from pws.io.formats import Source
from pws.io.parsing.dates import ORDER_CURE, Clock, at_midnight, looks_like_date, parse_dates
from pws.io.parsing.headers import key, known_keys, position_of
from pws.io.parsing.names import Known
from pws.io.parsing.reading import ROW, Reading
from pws.io.parsing.table import Faults, Table
from pws.io.reader import check_length, open_source, read_parts
from pws.model.columns import RULES, Column, Schema
from pws.model.columns.forecast import FORECAST
from pws.model.issues import Message, Option, sentences
from pws.model.rules import MAX_DAYS, MAX_ITEMS, MAX_REGIONS, Rule
from pws.model.wording import counted, listed, quoted

PART_ROWS = 1 << 20

_DEMAND = FORECAST["demand"].rule or RULES["mean"]
_ESTIMATE = replace(_DEMAND, low=-_DEMAND.high)
_BOUND = Rule(-1e12, 1e12, "give a finite number of units")
_FEWEST_TIMES = 24
# Variance is at most mean + this × mean². Beyond, a wider interval would ask for less stock.
_MOST_DISPERSION = 50
_SUMS = ("total", "grand total", "sum")
_NOT_MODELS = re.compile(r"|y|cutoff|index|unnamed\d+|.*(?:lo|hi)\d+")


@dataclass(frozen=True)
class _Estimate:
    """The headers of another tool's forecast: its middle, and bounds at these probabilities."""

    middle: str
    bounds: Sequence[tuple[float, str]] = ()
    is_median: bool = False
    skipped: Sequence[str] = ()
    """The tool's other columns."""
    are_quantiles: bool = False
    """Whether the bounds are of demand itself, and not a normal interval around the mean."""


def forecast_parts(
    given: Any, items: Known | None, regions: Known | None, reading: Reading, faults: Faults
) -> Iterator[Table]:
    """Runs of rows with item, date and demand, and perhaps region, short_share and the ratios.

    The date is a Datetime in a run that has times of day.
    """
    # Any more must be repeats; twice as many leaves them to the check that names the item.
    most = 2 * MAX_DAYS
    for names, limit in ((items, MAX_ITEMS), (regions, MAX_REGIONS)):
        most *= limit if names is None else max(len(names.categories), 1)
    schema = FORECAST.adapted("item", among=items).adapted("region", among=regions)
    schema = replace(schema.adapted("date", kind="timestamp"), may_be_empty=faults.by_item)
    source = open_source(given, schema, reading)
    if position_of(HOUR, source.headers, reading) is not None:
        schema = replace(schema, columns=(*schema.columns, HOUR))
    skipped: Sequence[str] = ()
    if date_headers(source.headers, reading):
        skipped = _SUMS
        parts = _wide(source, schema, reading, faults)
    elif estimate := _find_estimate(source, schema, reading):
        skipped = estimate.skipped
        parts = _estimated(source, schema, estimate, reading, faults)
    else:
        parts = read_parts(source, schema, reading, faults, PART_ROWS)
    count, times = 0, 1
    for number, table in enumerate(parts):
        if HOUR.name in table:
            table.frame = with_hours_joined(table.frame)
        if table.frame["date"].dtype != pl.Date:
            times = max(times, _FEWEST_TIMES, table.frame["date"].dt.time().n_unique())
        count += len(table)
        check_length(source, count, replace(schema, max_rows=most * times))
        if not number:
            table.warn_of_unused_numbers(skipped)
        raise_to_poisson(table)
        yield table


def date_headers(headers: Sequence[str], reading: Reading) -> list[str]:
    """The headers that are dates, if the table has a column for each period."""
    if position_of(FORECAST["date"], headers, reading) is not None:
        return []
    return [header for header in headers if looks_like_date(header)]


def period_column(position: int) -> Column:
    """The demand under one date of a table that has a column for each."""
    return Column(f"_at{position}", rule=_DEMAND, position=position)


def _wide(source: Source, schema: Schema, reading: Reading, faults: Faults) -> Iterator[Table]:
    """A column for each date."""
    found = [p for p, header in enumerate(source.headers) if looks_like_date(header)]
    known = known_keys(schema, reading)
    positions = [p for p in range(found[0], found[-1] + 1) if key(source.headers[p]) not in known]
    positions = [p for p in positions if source.headers[p]]
    headers = pl.Series([source.headers[p] for p in positions])
    parsed = parse_dates(headers, source.label, reading, times=True, table=schema.name)
    for header in headers.filter(parsed.values.is_null()).head(1):
        place, error = f"the header {quoted(header)}", source.origin.error
        if parsed.ambiguous is not None and parsed.ambiguous.any():
            raise error("ambiguous_date", sentences(place, "is ambiguous.", ORDER_CURE))
        problem = "stands among dates and is not one. Write it as 2027-01-31, or remove it."
        raise error("unreadable_date", f"{place} {problem}")
    days = parsed.values
    if days.dtype != pl.Date:
        timed = not at_midnight(days)
        days = Clock(days, parsed.utc).local(reading.time_zone) if timed else days.cast(pl.Date)
    keys = [column for column in schema.columns if column.name not in ("date", "demand")]
    periods = list(map(period_column, positions))
    names = [column.name for column in periods]
    schema = replace(schema, columns=(*keys, *periods))
    for table in read_parts(source, schema, reading, faults, PART_ROWS // len(periods) + 1):
        index = [name for name in table.frame.columns if not name.startswith("_at")]
        rows = table.frame.unpivot(names, index=index, variable_name="date", value_name="demand")
        dates = pl.col("date").replace_strict(names, days)
        table.frame = rows.drop_nulls("demand").with_columns(dates)
        yield table


def _find_estimate(source: Source, schema: Schema, reading: Reading) -> _Estimate | None:
    """Recognises the files of statsforecast and of Amazon Forecast."""
    headers = {key(header): header for header in source.headers}
    chosen = headers.get(key((reading.columns or {}).get("demand", "demand")))
    if chosen is not None and key(chosen) == "demand":
        return None
    percents = (name for name in headers if re.fullmatch(r"p[1-9][0-9]?", name))
    quantiles = sorted((int(name[1:]) / 100, headers[name]) for name in percents)
    if middle := quantiles and (chosen or headers.get("mean") or headers.get("p50")):
        skipped: Sequence[str] = ["mean", *(header for _, header in quantiles)]
        return _Estimate(middle, quantiles, key(middle) == "p50", skipped, are_quantiles=True)
    if chosen is None and "ds" in headers and "demand" not in headers:
        known = known_keys(schema, reading)
        models = [h for k, h in headers.items() if k not in known and not _NOT_MODELS.fullmatch(k)]
        if len(models) > 1:
            text = "any of {} could be the forecast. Choose one, as in {}."
            choice = Option("columns", {"demand": models[0]})
            problem = Message(text, listed(models, len(models)), choice)
            raise source.origin.error("ambiguous_column", problem)
        chosen = models[0] if models else None
    if chosen is None:
        return None
    bounds = []
    for header in source.headers:
        pattern = rf"{re.escape(chosen)}[-_ ](lo|hi)[-_ ]([1-9][0-9]?(?:\.[0-9]{{1,4}})?)"
        if match := re.fullmatch(pattern, header, re.IGNORECASE):
            half = float(match[2]) / 200
            bounds.append((0.5 + (half if match[1].lower() == "hi" else -half), header))
    # Beside `ds`, each further column is another model, its bounds, or the truth.
    skipped = source.headers if "ds" in headers else [header for _, header in bounds]
    return _Estimate(chosen, sorted(bounds), skipped=skipped) if skipped else None


def _estimated(
    source: Source, schema: Schema, estimate: _Estimate, reading: Reading, faults: Faults
) -> Iterator[Table]:
    at = list(source.headers).index
    columns = [column for column in schema.columns if column.name != "demand"]
    columns.append(Column("demand", required=True, rule=_ESTIMATE, position=at(estimate.middle)))
    others = {p: header for p, header in estimate.bounds if header != estimate.middle}
    bounds = {p: f"_p{p}" for p in others if max(others) > 0.5}
    columns += [Column(name, rule=_BOUND, position=at(others[p])) for p, name in bounds.items()]
    if key((reading.columns or {}).get("demand", "")) == key(estimate.middle):
        reading.renamed.add("demand")
    schema = replace(schema, columns=tuple(columns))
    for table in read_parts(source, schema, reading, faults, PART_ROWS):
        if bounds:
            _add_ratio(table, bounds, estimate)
        if len(negative := table.frame.filter(pl.col("demand") < 0)):
            rows = counted(len(negative), "row")
            problem = f"the forecast is negative. It is planned as zero, in {rows}."
            table.warn("negative_forecast", problem, row=negative[ROW][0], column="demand")
            table.frame = table.frame.with_columns(pl.col("demand").clip(0))
        yield table


def _add_ratio(table: Table, bounds: dict[float, str], estimate: _Estimate) -> None:
    """`bounds` names the column of each quantile. A median gives way to the mean."""
    mean, top = pl.col("demand").cast(pl.Float64), bounds[max(bounds)]
    quantiles = {p: pl.col(name).cast(pl.Float64) for p, name in bounds.items()}
    if min(bounds) < 0.5:
        crossed = pl.col(top) < pl.col(bounds[min(bounds)])
        problem = "{value} is below the lower bound. Check the columns."
        table.refuse(crossed, top, problem, "crossed_bounds")
    table.frame = table.frame.with_columns(_given=mean)
    if estimate.is_median:
        whole = pl.all_horizontal(q.is_not_null() for q in quantiles.values())
        mean = pl.when(whole).then(mean_of({**quantiles, 0.5: mean})).otherwise(mean)
    table.frame = table.frame.with_columns(demand=mean)
    ratio = ratio_of(pl.col("demand"), quantiles)
    most = (1 + _MOST_DISPERSION * pl.col("demand")).clip(1, RULES["vmr"].high)
    if len(wide := table.frame.filter(ratio > most)):
        problem = (
            "the interval is too wide for so small a forecast. Its variance is held at a limit, "
            f"in {counted(len(wide), 'row')}."
        )
        table.warn("wide_interval", problem, row=wide[ROW][0], column=top)
    frame = table.frame.with_columns(ratio.clip(1, most).alias(IMPLIED_VMR))
    if estimate.are_quantiles:
        median = {0.5: pl.col("_given")} if estimate.is_median else {}
        frame = with_skewed_laws(frame, quantiles | median, knows_mean=not estimate.is_median)
        vague = frame.filter(pl.col("_given") <= 0, pl.col(top) <= 1)
        if estimate.is_median and len(vague):
            problem = (
                f"in {counted(len(vague), 'row')} the quantiles are too near zero to show how much "
                "the item sells, so its level may be far too low. Add the mean, or a p99."
            )
            table.warn("vague_quantiles", problem, row=vague[ROW][0], column=top)
    table.frame = frame.drop("_given").with_columns(pl.col(IMPLIED_VMR).round_sig_figs(9))
