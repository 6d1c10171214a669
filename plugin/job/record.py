"""What a job stores beside its layers and its result."""

from __future__ import annotations

from ...solver.network.settings import Settings

NEW_JOB = Settings(sigma="tested")  # a stored job keeps the settings that it has
