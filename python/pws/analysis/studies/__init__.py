"""The experiments behind `pws.studies`."""
