"""The stock table and the open purchases: what each warehouse holds, awaits and owes."""

from pws.ingest.stock.build import read_stock

__all__ = ["read_stock"]
