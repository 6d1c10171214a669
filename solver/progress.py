"""Progress and cancelling for the job that runs in the current thread."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .errors import Cancelled

PHASES = {"reading": 2, "start values": 12, "ordering": 22, "assembly": 32, "factoring": 40, "solving": 55}
PHASES.update({"inverse": 68, "statistics": 80, "writing": 88})

_current = threading.local()


@contextmanager
def watched(cancelled: Callable[[], bool], on_phase: Callable[[str], object] | None = None) -> Iterator[None]:
    earlier = getattr(_current, "watch", None)
    _current.watch = (cancelled, on_phase)
    try:
        yield
    finally:
        _current.watch = earlier


def checkpoint(phase: str | None = None) -> None:
    """Raise `Cancelled` if the user asked for it, and announce the phase that begins."""
    watch = getattr(_current, "watch", None)
    if watch is None:
        return
    cancelled, on_phase = watch
    if cancelled():
        raise Cancelled
    if phase and on_phase:
        on_phase(phase)
