"""Reads and writes files, databases and data frames. Nothing here knows of inventory policy."""
