"""Points, observations, units and settings."""
