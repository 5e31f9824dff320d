"""Sets a morning's exports beside the record: what is believed, and what is on its way."""
