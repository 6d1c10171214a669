"""What Trigpoint has to say about a network, and the errors that carry it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .language import tr

MOST_LISTED = 200
_NOTES = {
    "reading",
    "free",
    "unread",
    "unobserved",
    "partial_control",
    "stored_datum",
    "stored_shift",
    "plumb_sight",
    "planned_heights",
    "not_compared",
    "near_tie",
}


@dataclass(frozen=True)
class Finding:
    """A plain message, with the points, observations or input row that it concerns."""

    code: str
    text: str
    points: tuple[str, ...] = ()
    observations: tuple[int, ...] = ()
    source: str = ""
    row: int | None = None

    @property
    def is_warning(self) -> bool:
        """Not if it only tells how the job was taken."""
        return self.code not in _NOTES


class TrigpointError(Exception):
    """The job is refused. Each of `findings` gives a cause and its remedy."""

    def __init__(self, findings: str | Finding | Sequence[Finding]) -> None:
        if isinstance(findings, str):
            findings = Finding("refused", findings)
        self.findings = [findings] if isinstance(findings, Finding) else list(findings)
        lines = [finding.text for finding in self.findings[:MOST_LISTED]]
        if len(self.findings) > MOST_LISTED:
            lines.append(tr("There are {count} more faults.", count=len(self.findings) - MOST_LISTED))
        super().__init__("\n".join(lines))


class NotConverged(TrigpointError):
    """The iteration found no solution."""


class Cancelled(Exception):
    """The user stopped the job."""
