"""Generated, seeded input."""
