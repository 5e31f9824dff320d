"""How often the 90th percentile learned at each new year covers that year's deliveries.

    python bench/lead_times.py deliveries.csv

The drift was chosen on every other supplier, in order of name. The rest are held out.
"""

import datetime
import sys
import warnings

import polars as pl

import pws
from pws.forecast.lead_times import LeadTimeParams, learn_lead_times
from pws.ingest.deliveries import read_deliveries
from pws.io.parsing.reading import Reading


def covered(deliveries: pl.DataFrame, drift: float = LeadTimeParams.drift) -> pl.DataFrame:
    """Each year's orders of suppliers that had delivered before, and whether they came in time."""
    years = []
    for year in deliveries["order_date"].dt.year().unique().sort()[1:]:
        known = read_deliveries(deliveries, datetime.date(year, 1, 1), Reading())
        learned = learn_lead_times(known, {}, LeadTimeParams(drift=drift))
        orders = deliveries.filter(pl.col("order_date").dt.year() == year)
        years.append(orders.join(learned.filter(pl.col("deliveries") > 0), "supplier"))
    days = (pl.col("received_date") - pl.col("order_date")).dt.total_days()
    return pl.concat(years).select(
        "supplier", year=pl.col("order_date").dt.year(), covered=days <= pl.col("lead_days_p90")
    )


def main() -> None:
    """Prints the share covered for each half of the suppliers, and for all of them by year."""
    warnings.simplefilter("ignore", pws.InputWarning)
    deliveries = pl.read_csv(sys.argv[1], try_parse_dates=True)
    first = pl.col("supplier").rank("dense") % 2 == 1
    for drift in (0, 0.35, 0.7):
        print(f"drift {drift}: {covered(deliveries.filter(first), drift)['covered'].mean():.1%}")
    for name, part in (("chosen on", first), ("held out", ~first)):
        found = covered(deliveries.filter(part))["covered"]
        print(f"{name}: {found.mean():.1%} of {len(found):,} deliveries")
    found = covered(deliveries)
    print(f"all: {found['covered'].mean():.1%} of {len(found):,} deliveries")
    for year, share, count in (
        found.group_by("year").agg(pl.mean("covered"), pl.len()).sort("year").rows()
    ):
        print(f"  {year}: {share:.1%} of {count}")


if __name__ == "__main__":
    main()
