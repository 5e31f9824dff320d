"""The one place that reads and writes files and data frames."""

from pws.tables.export import write_scenario
from pws.tables.results import to_frame
from pws.tables.scenario import read_scenario

__all__ = ["read_scenario", "to_frame", "write_scenario"]
