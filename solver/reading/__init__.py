"""From files and tables to a network."""
