"""Decides what to stock, buy and move, and measures what that costs."""
