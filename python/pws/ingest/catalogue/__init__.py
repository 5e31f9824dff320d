"""What is known of each item and supplier, from every table that says."""
