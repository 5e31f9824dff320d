"""From sales to a scenario."""
