"""An epoch: one measurement of a network that is measured again and again."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, time

from .model import Network


def date_text(date: datetime) -> str:
    """ISO 8601, with the time of day only where one was given."""
    return date.date().isoformat() if date.time() == time() else date.isoformat(timespec="seconds")


@dataclass(frozen=True)
class Epoch:
    """The observations of a list of coordinates are those coordinates."""

    name: str
    network: Network
    date: datetime | None = None
    is_list: bool = False

    @property
    def label(self) -> str:
        return self.name if self.date is None else date_text(self.date)
