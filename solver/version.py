"""The version, which `metadata.txt` and `pyproject.toml` repeat; a test keeps them equal."""

VERSION = "0.1.0"
