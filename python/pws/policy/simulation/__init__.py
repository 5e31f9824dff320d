"""What a plan costs, day by day."""
