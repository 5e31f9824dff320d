"""The test of pws, and of two usual rules, on a retailer's own orders."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pws.backtesting.rolling import ReplaySettings, RollingPlans
from pws.backtesting.scores import Backtest, score
from pws.forecast import notes
from pws.forecast.fit import LEAST_HISTORY_DAYS, DemandModel, OrdersPeriod, group, read_history
from pws.ingest.arguments import Arguments, given_date
from pws.ingest.cleaning.records import Records
from pws.io.parsing.reading import Reading
from pws.model import InputError
from pws.model.issues import IssueLog, Message, Option
from pws.model.options import Allocation, Method, Progress
from pws.model.wording import listed


def backtest(
    orders: Any,
    network: Any = None,
    *,
    split: datetime.date | str | None = None,
    items: Any = None,
    regions: Any = None,
    forecast: Any = None,
    lead_days: int | None = None,
    cycle_days: int | None = None,
    short_share: float | None = None,
    short_modes: Sequence[str] = (),
    exclude: Sequence[str] = (),
    refit_days: int = 7,
    cover_days: float | None = None,
    method: Method | None = None,
    target_cap: float | None = None,
    budget: Any = None,
    space: Any = None,
    allocation: Allocation | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    period: str | None = None,
    modes: Any = None,
    bundles: Any = None,
    as_of: datetime.date | str | None = None,
    first_order: datetime.date | str | None = None,
    orders_period: OrdersPeriod | None = None,
    lost_sale_cost: float | str | None = None,
    stockouts: Any = None,
    events: Any = None,
    demand_model: DemandModel = "auto",
    suppliers: Any = None,
    prices: Any = None,
    closures: Any = None,
    time_zone: str | None = None,
    layouts: Sequence[Mapping[str, Any]] = (),
    products: Any = None,
    service_target: float | None = None,
    service_floors: Mapping[str, float] | None = None,
) -> Backtest:
    """Replays the orders from `split` on, against plans that were made from earlier ones.

    The arguments not listed here are those of `fit`, `plan` and `simulate`.

    Args:
        split: The first date to replay; the middle of the history by default.
        refit_days: Days between one fit and plan and the next.
        cover_days: The safety stock of the `days-of-cover` rule. By default it is worth as much
            as the textbook rule's.
        seed: For the class of lines that have none, and for uncertain lead times.
        progress: Called with the refits done and the refits in all.

    >>> orders, network = pws.example_orders(items=10, days=200)
    >>> pws.backtest(orders, network, split="2026-11-02", lead_days=14, cycle_days=7).policy
    ('pws', 'textbook', 'days-of-cover')
    """
    keywords = dict(locals())
    settings = group(ReplaySettings, keywords)
    return backtest_arguments(
        group(Arguments, keywords), group(Reading, keywords), **vars(settings)
    )


def backtest_arguments(arguments: Arguments, reading: Reading, **keywords: Any) -> Backtest:
    """The same, with the keywords that it shares with `fit` in their two groups."""
    settings = ReplaySettings(**keywords)
    date = given_date("split", settings.split)
    records, log = read_history(arguments, reading, date, settings.threads), reading.log
    rolling = RollingPlans(records, _split_day(records, date), settings)
    _check_arrivals(records, rolling, log)
    notes.warn_of_guesses(records, rolling.reasons, log)
    for done, _ in enumerate(rolling.windows(), 1):
        if settings.progress is not None:
            settings.progress(done, len(rolling.days))
    return score(records, rolling, log)


def _split_day(records: Records, split: datetime.date | None) -> int:
    own = records.own.first_day if records.own and records.own.first_day < records.days else 0
    first = max(LEAST_HISTORY_DAYS, own)
    day = max(records.days // 2, first) if split is None else (split - records.start).days
    extent = f"The orders run from {records.start} to {records.date(records.days - 1)}"
    if not LEAST_HISTORY_DAYS <= day < records.days:
        text = (
            "{}, and the split is {}: give {} a date among them, with at least {} days of orders "
        )
        values = extent, split or "their middle", Option("split"), LEAST_HISTORY_DAYS
        raise InputError(Message(text + "before it.", *values))
    return day


def _check_arrivals(records: Records, rolling: RollingPlans, log: IssueLog) -> None:
    """An item's days count from its first delivery."""
    assert rolling.items.first_order_day is not None
    split, wait = rolling.days[0], rolling.items.first_order_day + rolling.items.lead_days
    late = rolling.chosen[split + wait >= records.days]
    ending = f"The orders end on {records.date(records.days - 1)}, before the first delivery"
    if len(late) == len(wait):
        text = "{} ({} days after {}), so there is nothing to measure: give an earlier {}."
        raise InputError(Message(text, ending, wait.min(), records.date(split), Option("split")))
    if len(late):
        names = listed((records.names[item] for item in late), len(late))
        template = "{} of {}. To have those counted, give an earlier {}."
        log.warn("not_counted", Message(template, ending, names, Option("split")))
