"""The one place that reads and writes files and data frames."""

from pws.tables.results import to_frame

__all__ = ["to_frame"]
