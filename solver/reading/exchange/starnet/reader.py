from __future__ import annotations

from ....network.model import Network
from ...files import Source


def is_starnet(source: Source) -> bool:
    return False


def read_starnet(source: Source) -> Network:
    raise NotImplementedError
