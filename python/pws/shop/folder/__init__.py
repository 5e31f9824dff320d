"""The files of a shop: its settings and tables, the exports that they name, and their set-up."""
