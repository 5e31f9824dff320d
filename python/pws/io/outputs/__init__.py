"""Results and scenarios as files and data frames."""
