"""Reads a table of field records. `reading.py` is the entry."""
