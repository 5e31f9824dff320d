"""One day's purchases, transfers and exceptions."""
