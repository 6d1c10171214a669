"""What the computer offers: BLAS threads and memory."""

from __future__ import annotations

import ctypes
import functools
import importlib
import os
import sys
import threading
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import TrigpointError
from ..language import tr

THREADED_FRONT = 1500


@functools.cache
def _openblas() -> tuple[Any, Any] | None:
    """OpenBLAS's functions to get and set its thread count, if numpy runs on it."""
    bundled = Path(np.__file__).parent.with_name("numpy.libs").glob("*openblas*")
    for path in (importlib.import_module("numpy.linalg._umath_linalg").__file__, *bundled):
        try:
            library = ctypes.CDLL(str(path))
        except OSError:
            continue
        for name in ("openblas_{}_num_threads", "openblas_{}_num_threads64_", "scipy_openblas_{}_num_threads64_"):
            if hasattr(library, name.format("set")):
                return getattr(library, name.format("get")), getattr(library, name.format("set"))
    return None


class BlasThreads:
    """Keeps BLAS on one thread, which is several times faster on small fronts, and restores it afterwards."""

    _lock = threading.Lock()
    _users = 0
    _usual = 1

    def __enter__(self) -> BlasThreads:
        self._threaded = False
        with self._lock:
            if not BlasThreads._users and (calls := _openblas()):
                BlasThreads._usual = calls[0]()
                calls[1](1)
            BlasThreads._users += 1
        return self

    def suit(self, front_size: int) -> None:
        if self._threaded != (front_size >= THREADED_FRONT) and (calls := _openblas()):
            self._threaded = not self._threaded
            calls[1](self._usual if self._threaded else 1)

    def __exit__(self, *_: object) -> None:
        self.suit(0)
        with self._lock:
            BlasThreads._users -= 1
            if not BlasThreads._users and (calls := _openblas()):
                calls[1](self._usual)


def available_memory() -> float:
    """Bytes that a job can still get, or infinity where the system does not say."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its length first, free physical memory third
        return float(status[2]) if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else np.inf
    try:
        if sys.platform == "linux":
            return float(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]) * 1024
        return float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (OSError, ValueError, IndexError):
        return np.inf


def require_memory(needed: float) -> None:
    if needed > 1e7 and needed > (available := available_memory()):
        raise TrigpointError(
            tr(
                "This job needs about {needed:.2f} GB of memory, and {available:.2f} GB are free. "
                "Close other programs, or adjust the network in parts.",
                needed=needed / 1e9,
                available=available / 1e9,
            )
        )
