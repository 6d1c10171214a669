from __future__ import annotations

from ..files import Source
from .records import FieldBook


def is_nikon(source: Source) -> bool:
    return False


def read_nikon(source: Source) -> FieldBook:
    raise NotImplementedError
