"""The network's columns. Each of `FIELDS` is a keyword of `Network` too."""

from dataclasses import replace

from pws.model.columns.record import Column, Schema
from pws.model.rules import MAX_PRIMARIES, MAX_REGIONS, Rule, whole_days

_COST = Rule(0, 1e30, "give a finite cost of zero or more, or none", blank=True)

FIELDS = (
    Column(
        "transit_days",
        "From the primary to the region; 0 for the co-located region",
        unit="days",
        rule=whole_days(0),
        required=True,
    ),
    Column(
        "short_window_days",
        "How long a short order may wait before it is due out of the region",
        unit="days",
        rule=whole_days(0),
        default=0,
    ),
    Column(
        "grace_days",
        "How long a long order may wait at the primary",
        unit="days",
        rule=whole_days(0),
        default=0,
    ),
    Column(
        "holding_premium",
        "0.25 means that stock costs 25% more to hold there than at the primary",
        unit="fraction",
        rule=Rule(0, 1e6, "give a fraction from 0 to 1e6, such as 0.25 for 25% dearer"),
        default=0,
    ),
    Column(
        "dispatch_lag_days",
        "1 if transfers are decided before the day's orders are in, as in a morning run",
        unit="days",
        rule=whole_days(0),
        default=0,
    ),
    Column(
        "express_cost",
        "The extra cost of a unit sent straight from the primary to this region's customer",
        unit="money",
        rule=_COST,
        default="not offered",
    ),
    Column(
        "min_short_fill_rate",
        "Each item is stocked to fill at least this share of the region's short orders when due",
        unit="fraction",
        rule=Rule(0, 0.999, "give a fraction from 0 to 0.999, such as 0.8, or none", blank=True),
        default="no floor",
    ),
    Column(
        "return_days",
        "From the region back to the primary; `transit_days` if only `return_cost` is given",
        unit="days",
        rule=replace(whole_days(0), blank=True),
        default="not offered",
    ),
    Column(
        "return_cost",
        "Of moving a unit back to the primary; 0 if only `return_days` is given",
        unit="money",
        rule=_COST,
        default="not offered",
    ),
    Column(
        "cross_ship_cost",
        "The extra cost of serving this region's customer, on time, from another region's shelf",
        unit="money",
        rule=_COST,
        default="not offered",
    ),
)

DISPATCH_DAYS = Column(
    "dispatch_days",
    "Such as `Mon-Sat`: the days on which transfers leave for the region",
    "text",
    default="every day",
)
"""A keyword of `Network` too, and the only one that is not a number."""

NETWORK = Schema(
    "network",
    (
        Column("primary", "The warehouse that buys", "text", required=True),
        Column("region", "A warehouse that it feeds", "text", required=True),
        *FIELDS,
        DISPATCH_DAYS,
        Column(
            "share",
            "The region's part of demand, scaled to sum to one for each primary. Needed unless "
            "the forecast has a `region` column",
            unit="fraction",
            rule=Rule(0, 1e30, "give a share of zero or more"),
        ),
        Column(
            "last_mile_days",
            "From the region to the customer, to tell short orders from long ones",
            unit="days",
            rule=whole_days(0),
            default=0,
        ),
    ),
    max_rows=MAX_PRIMARIES * MAX_REGIONS,
)
