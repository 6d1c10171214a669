"""What the computer offers: memory, and threads for BLAS, the library under numpy's matrix products."""

from __future__ import annotations

import ctypes
import functools
import importlib
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import TrigpointError
from ..language import tr

ALWAYS_FREE = 1e7  # bytes for which it is not worth asking the system
THREADED_FRONT = 1500  # rows of a front from which several threads gain more than they cost
# The builds of OpenBLAS that numpy comes with spell the same two functions differently.
_FUNCTION_NAMES = ("openblas_{}_num_threads", "openblas_{}_num_threads64_", "scipy_openblas_{}_num_threads64_")


class _OpenBlas(NamedTuple):
    get_threads: Callable[[], int]
    set_threads: Callable[[int], object]


@functools.cache
def _openblas() -> _OpenBlas | None:
    """None if numpy runs on another BLAS."""
    linked = importlib.import_module("numpy.linalg._umath_linalg").__file__
    bundled = Path(np.__file__).parent.with_name("numpy.libs").glob("*openblas*")
    for path in (linked, *bundled):
        try:
            library = ctypes.CDLL(str(path))
        except OSError:
            continue
        for name in _FUNCTION_NAMES:
            if hasattr(library, name.format("set")):
                return _OpenBlas(getattr(library, name.format("get")), getattr(library, name.format("set")))
    return None


def _set_threads(count: int) -> None:
    blas = _openblas()
    if blas is not None:
        blas.set_threads(count)


class BlasThreads:
    """Keeps BLAS on one thread, which is several times faster on small fronts, and restores it afterwards.

    The setting is shared by the whole process, so the first user changes it and the last one restores it.
    """

    _lock = threading.Lock()
    _users = 0
    _usual = 1

    def __enter__(self) -> BlasThreads:
        self._threaded = False
        with self._lock:
            blas = _openblas()
            if blas is not None and BlasThreads._users == 0:
                BlasThreads._usual = blas.get_threads()
                blas.set_threads(1)
            BlasThreads._users += 1
        return self

    def suit(self, front_size: int) -> None:
        """Use all threads for a large front, and one for any other."""
        threaded = front_size >= THREADED_FRONT
        if threaded != self._threaded:
            self._threaded = threaded
            _set_threads(self._usual if threaded else 1)

    def __exit__(self, *_: object) -> None:
        self.suit(0)
        with self._lock:
            BlasThreads._users -= 1
            if BlasThreads._users == 0:
                _set_threads(self._usual)


def available_memory() -> float:
    """Bytes that a job can still get, or infinity where the system does not say."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its length first, free physical memory third
        answered = ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return float(status[2]) if answered else np.inf
    try:
        if sys.platform == "linux":
            kilobytes = Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]
            return float(kilobytes) * 1024
        return float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (OSError, ValueError, IndexError):
        return np.inf


def require_memory(needed: float) -> None:
    """Refuse the job if fewer than `needed` bytes are free."""
    if needed <= ALWAYS_FREE:
        return
    available = available_memory()
    if needed > available:
        raise TrigpointError(
            tr(
                "This job needs about {needed:.2f} GB of memory, and {available:.2f} GB are free. "
                "Close other programs, or adjust the network in parts.",
                needed=needed / 1e9,
                available=available / 1e9,
            )
        )
