"""A full pass of Python's garbage collector stalls the window, whichever thread sets it off: in QGIS, for 0.1 s or more."""

from __future__ import annotations

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

NEVER = 2**30
_LOCK = threading.Lock()
_former_thresholds: list[tuple[int, int, int]] = []  # one for each task at work; the first is Python's own


@contextmanager
def without_full_collections() -> Iterator[None]:
    """Young objects are still collected. The thresholds belong to all of QGIS, so the last task puts them back."""
    with _LOCK:
        _former_thresholds.append(gc.get_threshold())
        gc.set_threshold(*gc.get_threshold()[:2], NEVER)
    try:
        yield
    finally:
        with _LOCK:
            gc.set_threshold(*_former_thresholds.pop())
