"""Start values, datum, the iteration and its result."""
