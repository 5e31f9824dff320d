"""A shop's folder: its settings, its tables, and a run for each morning."""
