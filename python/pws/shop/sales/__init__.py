"""The history of order lines, and how each export is merged into it."""
