"""The forecast table, in our layout or another tool's, as rows of item, date and demand."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import polars as pl

from pws.model import InputError
from pws.model.columns import RULES, Column, Schema
from pws.model.columns.forecast import FORECAST
from pws.model.errors import warn
from pws.model.rules import MAX_DAYS, MAX_ITEMS, MAX_REGIONS, Rule
from pws.model.wording import counted, listed, quoted
from pws.tables.formats import Source
from pws.tables.inputs.items import raise_to_poisson
from pws.tables.parsing.dates import ORDER_CURE, looks_like_date, parse_dates
from pws.tables.parsing.faults import Faults
from pws.tables.parsing.headers import key, known_keys
from pws.tables.parsing.names import Known
from pws.tables.parsing.reading import ROW, Reading
from pws.tables.parsing.table import Table
from pws.tables.reader import open_source, read_parts

PART_ROWS = 1 << 20

_DEMAND = FORECAST["demand"].rule or RULES["mean"]
_ESTIMATE = replace(_DEMAND, low=-_DEMAND.high)
_BOUND = Rule(-1e12, 1e12, "give a finite number of units")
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


def forecast_parts(
    given: Any, items: Known | None, regions: Known | None, reading: Reading, faults: Faults
) -> Iterator[Table]:
    """Runs of rows with item, date and demand, and perhaps region, short_share and the ratios."""
    schema = replace(
        FORECAST.adapted("item", among=items).adapted("region", among=regions),
        # Any more must be repeats; twice as many leaves them to the check that names the item.
        max_rows=2 * MAX_DAYS * _count(items, MAX_ITEMS) * _count(regions, MAX_REGIONS),
        may_be_empty=faults.by_item,
    )
    source = open_source(given, schema, reading)
    dated = known_keys(Schema("", (schema["date"],)), reading) & set(map(key, source.headers))
    skipped: Sequence[str] = ()
    if not dated and any(map(looks_like_date, source.headers)):
        skipped = _SUMS
        parts = _wide(source, schema, reading, faults)
    elif estimate := _find_estimate(source, schema, reading):
        skipped = estimate.skipped
        parts = _estimated(source, schema, estimate, reading, faults)
    else:
        parts = read_parts(source, schema, reading, faults, PART_ROWS)
    for number, table in enumerate(parts):
        if not number:
            table.warn_of_unused_numbers(skipped)
        raise_to_poisson(table)
        yield table


def _count(names: Known | None, otherwise: int) -> int:
    return otherwise if names is None else max(len(names.categories), 1)


def _wide(source: Source, schema: Schema, reading: Reading, faults: Faults) -> Iterator[Table]:
    """A column for each date."""
    found = [p for p, header in enumerate(source.headers) if looks_like_date(header)]
    known = known_keys(schema, reading)
    positions = [p for p in range(found[0], found[-1] + 1) if key(source.headers[p]) not in known]
    positions = [p for p in positions if source.headers[p]]
    headers = pl.Series([source.headers[p] for p in positions])
    parsed = parse_dates(headers, source.label, reading, times=False)
    for header in headers.filter(parsed.values.is_null()).head(1):
        if parsed.ambiguous is not None and parsed.ambiguous.any():
            cure = "is ambiguous. " + ORDER_CURE
        else:
            cure = "stands among dates and is not one. Write it as 2027-01-31, or remove it."
        raise InputError(f"{source.label}: the header {quoted(header)} {cure}")
    keys = [column for column in schema.columns if column.name not in ("date", "demand")]
    periods = [Column(f"_at{p}", rule=_DEMAND, position=p) for p in positions]
    names = [column.name for column in periods]
    schema = replace(schema, columns=(*keys, *periods))
    for table in read_parts(source, schema, reading, faults, PART_ROWS // len(periods) + 1):
        index = [name for name in table.frame.columns if not name.startswith("_at")]
        rows = table.frame.unpivot(names, index=index, variable_name="date", value_name="demand")
        dates = pl.col("date").replace_strict(names, parsed.values)
        table.frame = rows.drop_nulls("demand").with_columns(dates)
        yield table


def _find_estimate(source: Source, schema: Schema, reading: Reading) -> _Estimate | None:
    """Recognises the files of statsforecast and of Amazon Forecast."""
    headers = {key(header): header for header in source.headers}
    chosen = headers.get(key((reading.columns or {}).get("demand", "demand")))
    if chosen is not None and key(chosen) == "demand":
        return None
    quantiles = sorted(
        (int(name[1:]) / 100, header)
        for name, header in headers.items()
        if re.fullmatch(r"p[1-9][0-9]?", name)
    )
    if middle := quantiles and (chosen or headers.get("mean") or headers.get("p50")):
        skipped: Sequence[str] = ["mean", *(header for _, header in quantiles)]
        return _Estimate(middle, quantiles, key(middle) == "p50", skipped)
    if chosen is None and "ds" in headers and "demand" not in headers:
        known = known_keys(schema, reading)
        models = [h for k, h in headers.items() if k not in known and not _NOT_MODELS.fullmatch(k)]
        if len(models) > 1:
            raise InputError(
                f"{source.label}: any of {listed(models, len(models))} could be the forecast. "
                f"Choose one, as in --column {quoted(f'demand={models[0]}')}."
            )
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
    """The outermost bounds give the variance, as those of a normal distribution."""
    at = list(source.headers).index
    columns = [column for column in schema.columns if column.name != "demand"]
    columns.append(Column("demand", required=True, rule=_ESTIMATE, position=at(estimate.middle)))
    bounds = [bound for bound in estimate.bounds if bound[1] != estimate.middle]
    ends = {
        "high": [b for b in bounds if b[0] > 0.5][-1:],
        "low": [b for b in bounds if b[0] < 0.5],
    }
    scores = {}
    for name, found in ends.items():
        if found and ends["high"]:
            scores[name] = NormalDist().inv_cdf(found[0][0])
            columns.append(Column(name, rule=_BOUND, position=at(found[0][1])))
    if key((reading.columns or {}).get("demand", "")) == key(estimate.middle):
        reading.renamed.add("demand")
    schema = replace(schema, columns=tuple(columns))
    for table in read_parts(source, schema, reading, faults, PART_ROWS):
        if scores:
            _add_ratio(table, scores, estimate.is_median)
        negative = table.frame.filter(pl.col("demand") < 0)
        if len(negative):
            warn(
                f"{table.place(negative[ROW][0], 'demand')}: the forecast is negative. It is "
                f"planned as zero, in {counted(len(negative), 'row')}."
            )
            table.frame = table.frame.with_columns(pl.col("demand").clip(0))
        yield table


def _add_ratio(table: Table, scores: dict[str, float], is_median: bool) -> None:
    middle, high, low = (pl.col(name).cast(pl.Float64) for name in ("demand", "high", "low"))
    sd = (high - middle) / scores["high"]
    if "low" in scores:
        table.refuse(high < low, "high", "{value} is below the lower bound. Check the columns.")
        # A lower bound that stops at zero says nothing of the spread.
        sd = pl.when(low > 0).then((high - low) / (scores["high"] - scores["low"])).otherwise(sd)
    if is_median:
        # A slow item's median is zero and its mean is not. Swanson's rule weighs p90 by 0.3.
        middle = pl.when(middle <= 0).then(pl.max_horizontal(middle, 0.3 * high)).otherwise(middle)
    ratio: pl.Expr = pl.when(middle > 0).then(sd**2 / middle)
    most = RULES["vmr"].high
    if table.frame.select((ratio > most).any()).item():
        warn(f"{table.label}: some intervals are so wide that vmr is held at its limit, {most:g}.")
    ratio = ratio.clip(0, most).round_sig_figs(9)
    if "vmr" not in table:
        table.headers["vmr"] = table.headers["high"]
    vmr = pl.coalesce("vmr", ratio) if "vmr" in table else ratio
    table.frame = table.frame.with_columns(vmr=vmr, demand=middle)
