"""The booking sheet without its window: measurements as the rows of a field book, and typed rows as measurements."""
