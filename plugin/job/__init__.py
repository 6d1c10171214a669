"""A stored job: its layers, settings and results, and whether those are current."""
