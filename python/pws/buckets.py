"""Plans a catalogue in hash buckets of items, Arrow in and Arrow out, for any engine to spread.

`pws.spark` is built on this, and docs/scaling.md has a recipe for Dask.
"""

from pws.distributed.job import Job

__all__ = ["Job"]
