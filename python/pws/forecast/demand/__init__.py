"""The model of demand: its level, season, variance and split by region."""
