"""Chooses each item's primary, cycle and first order."""
