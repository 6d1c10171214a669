"""Frames, observation equations and ellipses."""
