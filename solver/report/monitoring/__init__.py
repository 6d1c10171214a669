"""A monitoring in words, as a map, as charts and as a report."""
