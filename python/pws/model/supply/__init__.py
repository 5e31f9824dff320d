"""How suppliers sell, and the days on which they and the warehouses work."""
