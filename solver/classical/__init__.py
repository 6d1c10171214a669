"""Truss and volume conditions, single points and the fit to old control."""
