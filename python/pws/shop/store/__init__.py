"""The record of a shop: one SQLite file in its folder, in which each change is a transaction."""
