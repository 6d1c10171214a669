"""What the tests share. The oracles here use none of the solver's mathematics."""
