"""The forecast's tuned numbers. `bench/demand/fit.py` tries other values.

Evidence is counted in lines: an item's units divided by the size of its typical order line. A
"prior" is the evidence that a default is worth against an item's own, and a "span" is lead time
plus cycle.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ForecastParameters:
    """The stages share a few priors and memories, and then each has some numbers of its own."""

    weak_prior: float = 3  # For a default that is little more than a guess.
    firm_prior: float = 10  # For one that the whole catalogue has shown.
    many_lines: float = 20  # So many lines in a day or a week show its rate.
    few_items: float = 30  # What a catalogue of this size shows as a whole counts half.
    record_days: float = 182  # The age at which a forecast's error counts half.
    memory_days: float = 365  # The same for a region's share, and for the learned model.
    around_days: int = 56  # These days beside a gap or an event show the usual rate.

    # Large orders. Heights are logarithms, above the item's fourth largest day.
    ceiling: float = 5  # The greatest height that counts, in units of the tail's weight.
    recurrence: float = 0.4  # This share of the second and third heights adds to the ceiling.
    usual_tail: float = 0.3  # The tail's weight, where nothing shows it.
    peak_share: float = 0.15  # A day on which this share of items peaked is half the shop's peak.

    # Gaps in sales.
    gap_surprise: float = 9  # A gap whose chance is exp(-this) is as likely a stockout as not,
    gap_days: float = 6  # and so is one of this length.
    resumed_share: float = 0.4  # Sales that resume at this share of their rate are half a trickle.
    longest_stockout_days: int = 100  # A longer gap may be the item's off-season.

    # The level.
    damping: float = 0.9  # The share of a trend that is left after a week.
    sharpness: float = 0.3  # How closely the weight of each moving average follows its record.
    peer_items: float = 60  # The most items that an item's peers count for, beside itself.
    prior_spans: float = 100  # The prior that the levels have no bias.

    # Seasons.
    overlap_weeks: float = 8  # Two years that overlap so far show the catalogue's season in full,
    item_overlap_weeks: float = 26  # and these an item's own,
    item_lines: float = 60  # if it has this many lines.
    edge: float = 9  # Weeks that differ by these squared standard errors half smooth each other.
    peak: float = 2  # A peak of these squared standard errors starts to be believed on its own,
    peak_trust: float = 0.95  # up to this share of it.
    floor: float = 0.02  # The lowest seasonal factor.
    rise_trust: float = 0.5  # The share of a single year's rise that is expected again.
    drift: float = 0.6  # A single year's change of this logarithm is half believed.
    season_height: float = 1.6  # A rate this many times the year's median starts to be a season.

    # The learned model.
    largest_error: float = 3.75  # The most that one error counts, in standard deviations.
    size_ridge: float = 6  # The prior that an item's size has no effect on its variance,
    variance_ridge: float = 300  # and that its other traits have none.
    half_items: float = 100  # A catalogue this small halves the correction under `auto`,
    half_days: float = 30  # and so does a history this short.
    growth: float = 0.75  # The power of time by which errors that last grow.

    # The cycles of holding that are charged for a unit which a falling forecast leaves over.
    moves: float = 0.5  # For an item whose errors all come from moves in its level.
    unseen_end: float = 2  # For a very slow item, which can end long before its forecast shows it.
    few_lines: float = 0.2  # An item with so many lines in a span is charged half of that.

    # New items.
    like_lines: float = 4  # The prior of a `like` item's rate,
    category_lines: float = 1.5  # and of a category's.
    burst_sizes: tuple[float, ...] = (4, 30)  # A launch's first sales, over its lasting rate.
    fades: tuple[float, ...] = (4, 20)  # The days in which that burst falls by a factor of e.
    burst_share: float = 0.1  # The share of launches that have a burst.

    # Service, and the last check.
    service_days: float = 91  # The age at which a late unit counts half.
    prior_days: float = 7  # The prior of the service that the forecast itself expects,
    young_days: float = 45  # but with twice the variance in a history this short.
    monthly_error: float = 0.5  # How far a month's late share usually strays, as a part of it.
    caution: float = 2  # The margin on the record's late share, in variances of its logarithm.
    usual_price: float = 150  # The price on a late unit that is about a backorder ratio of 25.
    hold_times: float = 4  # A level is held above this many times the item's best span,
    hold_units: float = 24  # plus so many units.
    spare_units: float = 48  # A higher price than the usual may go this far above that multiple.


DEFAULTS = ForecastParameters()
