"""What the estimates need to know of each item, besides its sales."""

from dataclasses import dataclass, fields, replace

import numpy as np

from pws import _core
from pws.ingest.cleaning.records import Records
from pws.ingest.cleaning.sales import Mask
from pws.ingest.items import primary_rows
from pws.model import Items
from pws.model.checks import Floats, Integers
from pws.model.columns.items import BACKORDER_RATIO

_ODDS = (0.1, 1e4)


@dataclass(frozen=True, eq=False)
class Terms:
    """A row for each item.

    Attributes:
        item: Its position in the records. These ascend.
        span_days: Lead time plus cycle.
        odds: What a unit too few costs over a cycle, against one too many.
        served, stated_share, stocked: By region: whether its primary serves it, the network's
            share for it, and whether it needs stock of its own for short orders.
        short_share: As stated, or NaN.
    """

    item: Integers
    span_days: Integers
    cycle_days: Integers
    holding_cost: Floats
    odds: Floats
    served: Mask
    stated_share: Floats
    stocked: Mask
    short_share: Floats

    @classmethod
    def of(cls, records: Records, chosen: Integers, items: Items) -> "Terms":
        """`items` are the `chosen` ones of the records."""
        network, primary = records.network.network, primary_rows(records.item_table)[chosen]
        stated = np.where(np.isnan(records.network.share), network._served, records.network.share)
        odds = items.backorder_cost / items.holding_cost
        if items.lost_sale_cost is not None:
            lost = items.lost_sale_cost / (items.holding_cost * items.cycle_days)
            odds = np.where(np.isnan(odds), lost, odds)
        return cls(
            chosen,
            items.lead_days + items.cycle_days,
            items.cycle_days,
            items.holding_cost,
            np.where(np.isnan(odds), BACKORDER_RATIO, odds).clip(*_ODDS),
            network._served[primary],
            stated[primary],
            _core.timeline.exposure_days(network)[primary] > 0,
            records.item_table.numbers("short_share")[chosen],
        )

    def __len__(self) -> int:
        return len(self.item)

    def __getitem__(self, rows: Integers | Mask | slice) -> "Terms":
        return Terms(*(getattr(self, column.name)[rows] for column in fields(self)))

    def renamed(self, item: Integers) -> "Terms":
        """The same terms, for other items."""
        return replace(self, item=item)
