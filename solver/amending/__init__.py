"""Changing a network that is already in layers: other control, and further files."""
