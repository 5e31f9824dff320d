"""Splits a catalogue into buckets of items for `pws.spark` and `pws.buckets`."""
