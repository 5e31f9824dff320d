"""What a history hides: empty shelves, promotions, one-off orders, launches and totals."""
