"""Traverses and levelling routes, found in any network and closed from the measured values."""
