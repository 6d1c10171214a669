"""Layers to tables, and results to layers."""
