"""Forecasts from moving averages, a weekday pattern and a season, and their errors."""
