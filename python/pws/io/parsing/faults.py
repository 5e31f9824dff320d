"""`Faults` is in table.py."""

from pws.io.parsing.table import Faults

__all__ = ["Faults"]
