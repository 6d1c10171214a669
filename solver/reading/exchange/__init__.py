"""Other programs' networks."""
