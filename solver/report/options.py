"""What the user chooses about a report: its title block, its paper and its sections."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import TrigpointError
from ..language import mark, tr

# Processing stores a choice's place, so add new ones at the end.
PAPERS = {"a4": mark("A4"), "letter": mark("Letter")}
# Those that can be left out. The first page, the warnings and the suspects cannot.
SECTIONS = {
    "basis": mark("Source files and basis"),
    "control": mark("Control and its check"),
    "closures": mark("Closures"),
    "coordinates": mark("Coordinates"),
    "lines": mark("Adjusted bearings and distances"),
    "neighbours": mark("Precision between neighbours"),
    "observations": mark("Observations"),
    "tests": mark("Test values"),
    "conditions": mark("Conditions"),
    "unused": mark("Left out and switched off"),
}
LARGEST_LOGO = 2_000_000  # bytes; each report and the stored job carry a copy
_PICTURE_TYPES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg"}  # by their first bytes


@dataclass(frozen=True)
class ReportOptions:
    """`logo` holds a PNG or JPEG file. `left_out` has keys of `SECTIONS`, so that a later section shows by itself."""

    title: str = ""
    client: str = ""
    surveyor: str = ""
    logo: bytes = b""
    paper: str = "a4"
    left_out: frozenset[str] = frozenset()

    def shows(self, section: str) -> bool:
        return section not in self.left_out

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "client": self.client,
            "surveyor": self.surveyor,
            "logo": data_uri(self.logo),
            "paper": self.paper,
            "left_out": sorted(self.left_out),
        }

    @staticmethod
    def from_dict(stored: Mapping[str, Any]) -> ReportOptions:
        """Passes over what it does not know, since a later release may have stored it."""
        texts = {name: value for name, value in stored.items() if isinstance(value, str)}
        left_out = stored.get("left_out")
        if not isinstance(left_out, list):
            left_out = []
        return ReportOptions(
            title=texts.get("title", ""),
            client=texts.get("client", ""),
            surveyor=texts.get("surveyor", ""),
            logo=_stored_logo(texts.get("logo", "")),
            paper=texts["paper"] if texts.get("paper") in PAPERS else ReportOptions.paper,
            left_out=frozenset(section for section in SECTIONS if section in left_out),
        )


def _picture_type(picture: bytes) -> str:
    for beginning, name in _PICTURE_TYPES.items():
        if picture.startswith(beginning):
            return name
    return ""


def data_uri(picture: bytes) -> str:
    """Empty unless it is a PNG or JPEG file."""
    kind = _picture_type(picture)
    return f"data:{kind};base64,{base64.b64encode(picture).decode()}" if kind else ""


def _stored_logo(uri: str) -> bytes:
    try:
        picture = base64.b64decode(uri.partition(",")[2])
    except ValueError:
        return b""
    return picture if _picture_type(picture) else b""


def checked_logo(picture: bytes, name: str) -> bytes:
    if not _picture_type(picture):
        raise TrigpointError(tr("The logo {name} is no PNG or JPEG file. Save it as one.", name=name))
    if len(picture) > LARGEST_LOGO:
        raise TrigpointError(
            tr("The logo {name} has over {size:g} MB. Save it smaller.", name=name, size=LARGEST_LOGO / 1e6)
        )
    return picture
