"""The forecast's columns, and the fields of `Demand`."""

from dataclasses import replace

from pws.model.columns.record import Column, Schema
from pws.model.rules import Rule

_LONGEST_PERIOD = 31
_MEAN = Rule(0, 1e6, "give units a day from 0 up to the limit of 1,000,000")
_SHARE = Rule(0, 1, "give a fraction from 0 to 1, such as 0.2 for 20%")
_VMR = Rule(0, 1e4, "give a variance-to-mean ratio from 1 up to the limit of 10,000")

SHAPE = (
    Column("short_share", "The part of demand with a short promise", unit="fraction", rule=_SHARE),
    Column("vmr", "Variance ÷ mean of demand. 1 is Poisson, and less is planned as 1", rule=_VMR),
    Column("long_vmr", "The same for demand with a long promise", rule=_VMR, default="`vmr`"),
)
"""These may stand in the items table too. The forecast's value wins."""

DEMAND_SHAPE = tuple(column.name for column in SHAPE)

FIELDS = (
    Column("mean", "Expected units", unit="units a day", rule=_MEAN),
    Column("region_share", "Each region's part of `mean`", rule=replace(_SHARE, high=1 + 1e-6)),
    *SHAPE,
)

FORECAST = Schema(
    "forecast",
    (
        Column(
            "item",
            "As in the items table",
            "text",
            required=True,
            aliases=("unique_id", "item_id"),
            home="the items table",
        ),
        Column(
            "date",
            "The first day of a period",
            "date",
            required=True,
            aliases=("ds",),
            names_day=True,
        ),
        Column(
            "demand",
            "Expected in the period, and spread evenly over its days",
            unit="units",
            rule=replace(_MEAN, high=_MEAN.high * _LONGEST_PERIOD),
            required=True,
        ),
        Column(
            "region",
            "Where the demand is",
            "text",
            default="split by `share`",
            filled=True,
            home="the network",
        ),
        *(replace(column, default="the item's") for column in SHAPE),
    ),
)
