"""The orders table, and the tables that go with it."""
