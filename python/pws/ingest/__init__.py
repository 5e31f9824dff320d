"""A module for each table that a user gives."""
