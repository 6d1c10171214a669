"""Points and observations from layers, delimited text and spreadsheets."""
