"""Plans Dask data frames with the same two calls that `pws.spark` makes."""

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa

from pws.buckets import Job


def plan(network, items, forecast, **options):
    """A lazy data frame of levels. `network` is a file or a local data frame."""
    dates = forecast["date"].unique().compute().tolist()
    job = Job("levels", network, dates, len(items), **options)

    def pack(rows, table):
        return job.pack(table, pa.Table.from_pandas(rows, preserve_index=False)).to_pandas()

    def run(parcels):
        results = [job.run(bucket, threads=1) for _, bucket in parcels.groupby("bucket")]
        return pa.concat_tables([job.schema.empty_table(), *results]).to_pandas(
            types_mapper=pd.ArrowDtype
        )

    parcels = dd.concat(
        [items.map_partitions(pack, "items"), forecast.map_partitions(pack, "forecast")]
    )
    return parcels.shuffle("bucket", npartitions=job.buckets).map_partitions(run)
