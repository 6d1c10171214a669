from __future__ import annotations

from ..files import Source
from .records import FieldBook


def is_sdr(source: Source) -> bool:
    return False


def read_sdr(source: Source) -> FieldBook:
    raise NotImplementedError
