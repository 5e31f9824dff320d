"""From order lines to sales."""
