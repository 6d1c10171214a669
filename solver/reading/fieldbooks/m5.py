from __future__ import annotations

from ..files import Source
from .records import FieldBook


def is_m5(source: Source) -> bool:
    return False


def read_m5(source: Source) -> FieldBook:
    raise NotImplementedError
