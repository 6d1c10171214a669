"""The DNA files of DynAdjust: stations, measurements and geoid values, each read as a table."""
