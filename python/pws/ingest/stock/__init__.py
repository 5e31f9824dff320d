"""The stock table and the open purchases: what each warehouse holds, awaits and owes."""

from pws.ingest.stock.load import load_stock, read_stock, warn_of_unknown_items

__all__ = ["load_stock", "read_stock", "warn_of_unknown_items"]
