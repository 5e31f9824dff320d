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
        ceiling: The most that a day's logarithm counts above the item's fourth largest, in units
            of the tail's weight.
        recurrence: The share of the second and third largest days' heights that adds to it.
        usual_tail, tail_prior_days: The weight of the tail where nothing shows it, and the prior
            of that for the catalogue and of the catalogue's for an item.
        peak_share: A day on which this share of the items had their peak is half the shop's own.
        waiting_share, waiting_lines: An item that sells this share of its usual rate while out
            of stock, on this many lines, has customers who wait.
        gap_surprise, gap_days: A gap in sales is as likely a stockout as not if its chance is
            exp(-gap_surprise), or if it lasts this many days.
        gap_sides: The days, or totals, that show the rate before a gap and after it.
        resumed_share: Sales that resume at this share of their former rate are half a trickle.
        longest_stockout_days: A longer gap may be an item's off-season.
    """

    ceiling: float = 5.0
    recurrence: float = 0.4
    usual_tail: float = 0.3
    tail_prior_days: float = 6.0
    peak_share: float = 0.15
    waiting_share: float = 0.5
    waiting_lines: int = 3
    gap_surprise: float = 9.0
    gap_days: float = 6.0
    gap_sides: tuple[int, int] = (56, 28)
    resumed_share: float = 0.4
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
        overlap_weeks, item_overlap_weeks: The overlap of two years at which the catalogue's
            season, and an item's own, can count in full.
        item_lines: An item's own season can count from half this many lines, and in full from it.
        edge: The squared standard errors by which two weeks differ, when each counts half in
            smoothing the other.
        clear_lines: A week with many more lines than this is not smoothed.
        prior_weeks: The prior that the catalogue's shape repeats, in weeks of overlap.
        peak, peak_trust: The squared standard errors from which a peak of the catalogue is
            believed whatever the overlap shows, and the most of it that is.
        floor: The lowest seasonal factor.
        shape_lines, profile_lines: The prior that a yearly shape is flat, and that an item
            follows its shapes, in each step.
        category_items: The prior that a category's items follow the catalogue's shapes.
        anchor_weeks: The half-life of the average that shows the level a year ago.
        rise_trust: The share of last year's rise, in the logarithm, that is expected again.
        season_height: A rate this many times the year's median starts to show a season.
        drift: The change in the logarithm, from one year alone, that is half believed.
    """

    overlap_weeks: float = 8
    item_overlap_weeks: float = 26
    item_lines: float = 60
    edge: float = 9.0
    clear_lines: float = 20
    prior_weeks: float = 4
    peak: float = 2.0
    peak_trust: float = 0.95
    floor: float = 0.02
    shape_lines: float = 3.0
    profile_lines: float = 2.0
    category_items: float = 3.0
    anchor_weeks: float = 2.0
    rise_trust: float = 0.5
    drift: float = 0.6
    season_height: float = 1.6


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
        mean_ridge, variance_ridge: The prior that a trait has no effect on either.
        half_items, half_days: A catalogue this small, or a history this short, halves the model's
            effect under `auto`.
    """

    half_life_days: float = 365
    largest_error: float = 6.0
    largest_square: float = 25.0
    prior_lines: float = 10.0
    largest_change: float = 2.0
    mean_ridge: float = 20.0
    variance_ridge: float = 1000.0
    half_items: float = 100.0
    half_days: float = 60.0


@dataclass(frozen=True)
class LeftoverParameters:
    """The charge for units that are left over when a forecast falls, in cycles of holding.

    Attributes:
        moves: The charge for an item whose errors all come from moves in its level.
        unseen_end, few_lines: The charge for a very slow item, which can stop selling months
            before its forecast shows it, and the lines in a span at which an item has half of it.
    """

    moves: float = 0.5
    unseen_end: float = 2.0
    few_lines: float = 0.2


@dataclass(frozen=True)
class LaunchParameters:
    """New items.

    Attributes:
        like_lines, category_lines: The prior of a `like` item's rate, and of a category's.
        clear_deviance: The Poisson deviance of an item's own sales that halves either prior.
        burst_sizes, fades: The curves that a launch may follow: its first sales above the lasting
            rate, as a multiple of that, and the days in which they fall by a factor of e.
        burst_share, burst_prior_items: The usual share of launches that follow one, and its prior.
        burst_lines: The most that an item's sales count as evidence of a curve.
    """

    like_lines: float = 4.0
    category_lines: float = 1.5
    clear_deviance: float = 4.0
    burst_sizes: tuple[float, ...] = (2, 8, 30)
    fades: tuple[float, ...] = (4, 12, 36)
    burst_share: float = 0.1
    burst_prior_items: float = 10.0
    burst_lines: float = 20.0


@dataclass(frozen=True)
class ServiceParameters:
    """The calibration of a service target, and of fill rates, and the last check of each level.

    Attributes:
        half_life_days: The age at which a day of the record counts half.
        prior_days, prior_inflation: The prior of the service that the forecast itself expects,
            with its variance so many times as large. It is what a young history goes by.
        few_items: A catalogue of this size has twice the memory, and twice the prior.
        monthly_error: The prior of how far a month's late share strays, as a part of it.
        sold_off: The share of the stock above a level that the replay writes off each week.
        caution: The margin on the record's late share, in variances of its logarithm.
        hold_times, hold_units: A purchase is held if its level is this many times the most that
            the item has sold in a lead time and cycle, plus so many units.
        usual_price: The price on a late unit that is about as much as a backorder ratio of 25. A
            higher one is lowered for an item that it would carry past that limit.
    """

    half_life_days: float = 91
    prior_days: float = 7
    prior_inflation: float = 1.25
    few_items: float = 30
    monthly_error: float = 0.5
    sold_off: float = 0.3
    caution: float = 2.0
    hold_times: float = 4
    hold_units: float = 12
    usual_price: float = 150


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
    service: ServiceParameters = ServiceParameters()


DEFAULTS = ForecastParameters()
