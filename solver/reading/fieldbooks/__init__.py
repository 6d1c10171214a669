"""Instruments' files: a small reader for each format, and one model of a field book for all."""
