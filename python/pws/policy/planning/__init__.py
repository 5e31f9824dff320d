"""Levels and targets for a scenario."""
