"""From cells to checked rows. Nothing here knows of inventory."""
