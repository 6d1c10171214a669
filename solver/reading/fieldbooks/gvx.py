from __future__ import annotations

from ..files import Source
from .records import FieldBook


def is_gvx(source: Source) -> bool:
    return False


def read_gvx(source: Source) -> FieldBook:
    raise NotImplementedError
