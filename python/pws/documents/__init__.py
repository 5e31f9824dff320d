"""Purchase orders as suppliers and ERPs take them."""
