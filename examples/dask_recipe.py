"""Plans Dask data frames with the same two calls that `pws.spark` makes."""

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa

from pws.buckets import Job


def to_pandas(table):
    """With Arrow's types, since Dask would take a column of bytes for text."""
    return table.to_pandas(types_mapper=pd.ArrowDtype)


def plan(network, items, forecast, **options):
    """A lazy data frame of levels. `network` is a file or a local data frame."""
    dates = forecast["date"].unique().compute().tolist()
    job = Job("levels", network, dates, len(items), **options)
    no_levels = job.schema.empty_table()

    def pack(rows, table):
        return to_pandas(job.pack(table, pa.Table.from_pandas(rows, preserve_index=False)))

    def run(parcels):
        results = [job.run(bucket, threads=1) for _, bucket in parcels.groupby("bucket")]
        return to_pandas(pa.concat_tables([no_levels, *results]))

    parcels = dd.concat(
        [items.map_partitions(pack, "items"), forecast.map_partitions(pack, "forecast")]
    )
    shuffled = parcels.shuffle("bucket", npartitions=job.buckets)
    return shuffled.map_partitions(run, meta=to_pandas(no_levels))
