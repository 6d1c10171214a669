"""The kinds of output that a tool can have."""

from __future__ import annotations

from dataclasses import dataclass

from ..language import mark
from ..sheets.sheet import NONE

SUMMARY = "summary"  # the name by which a door asks for an outcome's lines
ONLY_FILE = "output"  # the name of a tool's one file, which must be given


@dataclass(frozen=True)
class Output:
    """The name `points` is `OUTPUT_POINTS` in Processing. An output that is not `usual` is made only on request."""

    name: str
    label: str
    help: str
    usual: bool = True


@dataclass(frozen=True)
class Layer(Output):
    """The outcome's sheet of this name. In a set of files, the `main` layer takes the name that the user chose."""

    geometry: str = NONE
    main: bool = False


@dataclass(frozen=True)
class Report(Output):
    """The outcome's blocks, as HTML."""

    name: str = "report"
    label: str = mark("Report")
    help: str = mark("The report, as one HTML page.")


@dataclass(frozen=True)
class JsonResult(Output):
    """The outcome's adjustment or pre-analysis."""

    name: str = "json"
    label: str = mark("Result as JSON")
    help: str = mark("The whole result as JSON, in metres and radians.")
    usual: bool = False


@dataclass(frozen=True)
class TextFile(Output):
    """The outcome's text. `file_filter` is for a file dialog."""

    file_filter: str = ""


class RasterFile(Output):
    """The outcome's raster."""
