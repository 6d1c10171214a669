from __future__ import annotations

from ..files import Source
from .records import FieldBook


def is_landxml(source: Source) -> bool:
    return False


def read_landxml(source: Source) -> FieldBook:
    raise NotImplementedError
