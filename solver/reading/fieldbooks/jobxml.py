from __future__ import annotations

from ..files import Source
from .records import FieldBook


def is_jobxml(source: Source) -> bool:
    return False


def read_jobxml(source: Source) -> FieldBook:
    raise NotImplementedError
