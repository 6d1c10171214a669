"""Trigpoint's threads take turns on the disk. QGIS reads a GeoPackage without locks, and could miss rows as it changes."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ...solver.progress import checkpoint

SECONDS_BETWEEN_CHECKPOINTS = 0.05
_TURN = threading.RLock()


@contextmanager
def turn_on_disk() -> Iterator[None]:
    while not _TURN.acquire(timeout=SECONDS_BETWEEN_CHECKPOINTS):
        checkpoint()
    try:
        yield
    finally:
        _TURN.release()
