"""Reads a shop's tables straight from the system that holds them."""
