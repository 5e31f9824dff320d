"""The forecast's tuned numbers. Each stage is passed its own group.

Evidence is counted in lines: an item's units divided by the size of its typical order line. A
"prior" is the evidence that a default is worth against an item's own. `bench/demand/fit.py` tries
other values.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class CleaningParameters:
    """What is not taken at face value.

    Attributes:
        one_off_times: A day's order this many times the next largest is a one-off.
        one_off_days, one_off_lines: The sales that it takes to know what is usual for an item.
        waiting_share, waiting_lines: An item that sells this share of its usual rate while out
            of stock, on this many lines, has customers who wait.
        gap_surprise: A gap in sales is a stockout if its chance is under exp(-gap_surprise).
        gap_before, gap_after: The days, or totals, that show the rate on either side of a gap.
        gap_sales: The selling days before a gap, without which it is not examined.
        resumed_share: The share of the former rate at which sales must resume after a stockout.
        longest_stockout_days: A longer gap may be an item's off-season.
    """

    one_off_times: int = 20
    one_off_days: int = 10
    one_off_lines: int = 20
    waiting_share: float = 0.5
    waiting_lines: int = 3
    gap_surprise: float = 9.0
    gap_before: int = 56
    gap_after: int = 28
    gap_sales: int = 8
    resumed_share: float = 0.5
    longest_stockout_days: int = 100


@dataclass(frozen=True)
class EventParameters:
    """The lift of a promotion.

    Attributes:
        around_days: The days on each side of an event that show the item's rate without it.
        prior_lines, planned_prior_lines: The prior of the usual lift, for a past event and for a
            planned one. The second is larger, since the next event may be unlike the last.
    """

    around_days: int = 42
    prior_lines: float = 2.0
    planned_prior_lines: float = 10.0


@dataclass(frozen=True)
class ShareParameters:
    """An item's split by region, class and weekday.

    Attributes:
        half_life_days: The age at which a line counts half.
        prior_lines: The prior of the catalogue's split, where too few items show a better one.
        closed_lines: A day that usually has this many lines, and has none, was not a trading day.
    """

    half_life_days: float = 365
    prior_lines: float = 20.0
    closed_lines: float = 20


@dataclass(frozen=True)
class LevelParameters:
    """The blend of moving averages.

    Attributes:
        damping: The share of a trend that is left after a week.
        sharpness: How closely the blend's weights follow each average's record. It is below 1,
            since an even blend forecasts better than the record suggests.
        peer_items: The most items that a group of peers counts for, beside the item itself.
        record_weeks: The age at which a past error counts half in the correction for bias.
        largest_error_lines, prior_spans: The most that one error counts in that correction, and
            the prior of no bias, in spans of lead time plus cycle.
        trend_items: The size of a catalogue whose common trend counts half.
        trend_lines: Items that sell more lines a step than this count about alike in that trend.
        trend_sharpness: As `sharpness`, for the catalogue's total.
    """

    damping: float = 0.9
    sharpness: float = 0.3
    peer_items: float = 60.0
    record_weeks: float = 26
    largest_error_lines: float = 10.0
    prior_spans: float = 100.0
    trend_items: float = 30
    trend_lines: float = 5
    trend_sharpness: float = 0.5


@dataclass(frozen=True)
class SeasonParameters:
    """The yearly season.

    Attributes:
        least_weeks: The history from which the catalogue's season can be told from its growth.
        item_weeks, item_lines: The history and the sales from which an item has its own season.
        edge: The squared standard errors by which two weeks differ, when each counts half in
            smoothing the other.
        clear_lines: A week with many more lines than this is not smoothed.
        prior_weeks: The prior that the catalogue's shape repeats, in weeks of overlap.
        peak, peak_trust: The squared standard errors from which a peak of the catalogue is
            believed whatever the overlap shows, and the most of it that is.
        floor: The lowest seasonal factor.
    """

    least_weeks: int = 60
    item_weeks: int = 78
    item_lines: float = 50
    edge: float = 9.0
    clear_lines: float = 20
    prior_weeks: float = 4
    peak: float = 2.0
    peak_trust: float = 0.95
    floor: float = 0.02


@dataclass(frozen=True)
class VarianceParameters:
    """The variance of the forecast's errors.

    Attributes:
        half_life_days: The age at which an error counts half.
        prior_lines: The prior of the ratio that an item's line sizes imply.
        regional_prior_lines: The prior of the catalogue's regional ratio.
        prior_spans, prior_items: What the regression is worth against an item's own record, until
            about this many items show otherwise.
        ridge: The prior that errors do not last, in spans. It steadies a small catalogue.
        many_lines: The lines in a span at which the regression may bend.
        worst_excess, worst_shortfall: The most that a squared error counts, in variances. No
            safety stock covers a freak order, and an item that has stopped selling is no reason
            to hold more of the others.
        growth: The power of time by which lasting errors grow.
    """

    half_life_days: float = 182
    prior_lines: float = 3.0
    regional_prior_lines: float = 20.0
    prior_spans: float = 12.0
    prior_items: float = 10.0
    ridge: float = 6.0
    many_lines: float = 30
    worst_excess: float = 9.0
    worst_shortfall: float = 6.0
    growth: float = 0.75


@dataclass(frozen=True)
class LearningParameters:
    """The learned model.

    Attributes:
        half_life_days: The age at which a past forecast counts half.
        largest_error: The most that demand above the forecast counts, in standard deviations.
        largest_square: The most that a squared error counts, in variances.
        prior_lines: The prior that a week held no surprise for the whole shop.
        largest_change: The most that the model may move the logarithm of a forecast.
    """

    half_life_days: float = 365
    largest_error: float = 6.0
    largest_square: float = 200.0
    prior_lines: float = 10.0
    largest_change: float = 2.0


@dataclass(frozen=True)
class LeftoverParameters:
    """The charge for units that are left over when a forecast falls, in cycles of holding.

    Attributes:
        horizon_days: How long a past level is followed.
        prior_cycles: The prior of the usual charge.
        largest: The most that the regression may give.
        true_share: The share of a fall in the forecast that is real. The rest is noise.
        unseen_end, few_lines: The charge for a very slow item, which can stop selling months
            before its forecast shows it, and the lines in a span at which an item has half of it.
    """

    horizon_days: int = 91
    prior_cycles: float = 30.0
    largest: float = 4.0
    true_share: float = 0.3
    unseen_end: float = 2.0
    few_lines: float = 0.2


@dataclass(frozen=True)
class LaunchParameters:
    """New items.

    Attributes:
        like_lines, category_lines: The prior of a `like` item's rate, and of a category's.
        clear_deviance: The Poisson deviance of an item's own sales that halves either prior.
    """

    like_lines: float = 4.0
    category_lines: float = 1.5
    clear_deviance: float = 4.0


@dataclass(frozen=True)
class ForecastParameters:
    """All the groups."""

    cleaning: CleaningParameters = CleaningParameters()
    events: EventParameters = EventParameters()
    shares: ShareParameters = ShareParameters()
    level: LevelParameters = LevelParameters()
    season: SeasonParameters = SeasonParameters()
    variance: VarianceParameters = VarianceParameters()
    learning: LearningParameters = LearningParameters()
    leftovers: LeftoverParameters = LeftoverParameters()
    launches: LaunchParameters = LaunchParameters()


DEFAULTS = ForecastParameters()
