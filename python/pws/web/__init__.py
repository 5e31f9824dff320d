"""The buyer's workbench: pages and a JSON API over one `pws.Shop`."""
