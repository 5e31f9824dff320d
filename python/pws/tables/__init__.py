"""The one place that reads and writes files and data frames."""

from pws.tables.inputs.scenario import read_scenario
from pws.tables.outputs.to_frame import to_frame
from pws.tables.outputs.write_scenario import write_scenario

__all__ = ["read_scenario", "to_frame", "write_scenario"]
