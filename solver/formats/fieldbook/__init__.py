"""Total-station and level files."""
