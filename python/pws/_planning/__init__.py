"""Levels and targets for a scenario."""

# Pickles of format 1 name the plan's class here.
from pws._planning.levels import Plan as Plan
