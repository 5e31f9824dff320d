"""The stock table and the open purchases: what each warehouse holds, awaits and owes."""

from pws.ingest.stock.build import build_stock, read_stock
from pws.ingest.stock.inventory import Inventory
from pws.ingest.stock.load import load_stock, warn_of_unknown_items

__all__ = ["Inventory", "build_stock", "load_stock", "read_stock", "warn_of_unknown_items"]
