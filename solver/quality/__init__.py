"""Tests, reliability, blunder search and the precision of derived quantities."""
