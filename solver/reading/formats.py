"""The register of file formats. Each is told by its content, never by the file's name."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple, Union

from ..errors import TrigpointError
from ..network.model import Network
from .exchange.dna.reader import dna_crs, is_dna, read_dna
from .exchange.gama.reader import read_gama
from .exchange.starnet.reader import is_starnet, read_starnet, starnet_crs
from .fieldbooks.gsi import is_gsi, read_gsi
from .fieldbooks.gvx import is_gvx, read_gvx
from .fieldbooks.jobxml import is_jobxml, read_jobxml
from .fieldbooks.landxml import is_landxml, read_landxml
from .fieldbooks.m5 import is_m5, read_m5
from .fieldbooks.nikon import is_nikon, read_nikon
from .fieldbooks.records import FieldBook
from .fieldbooks.rw5 import is_rw5, read_rw5
from .fieldbooks.sdr import is_sdr, read_sdr
from .files import OPENING_BYTES, Source, read_bytes
from .tables.delimited import read_text_table
from .tables.headers import holds_points
from .tables.table import Table
from .xml_tree import is_xml

Content = Union[FieldBook, Network, Table]


class Format(NamedTuple):
    """`suffixes` serve only the file dialogs. `states_crs` gives the CRS that a file names as its own, if any."""

    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Content]
    states_crs: Callable[[Source], str] | None = None


# The first that recognises a file reads it.
FORMATS = (
    Format("JobXML", ("jxl",), is_jobxml, read_jobxml),
    Format("LandXML", ("xml", "hexml"), is_landxml, read_landxml),
    Format("GVX", ("gvx",), is_gvx, read_gvx),
    Format("SDR", ("sdr",), is_sdr, read_sdr),  # it may begin with <STX>, as if it were XML
    Format("Gama XML", ("gkf", "xml"), is_xml, read_gama),
    Format("DynAdjust DNA", ("stn", "msr", "geo"), is_dna, read_dna, dna_crs),
    Format("M5", ("m5", "dat"), is_m5, read_m5),
    Format("GSI", ("gsi",), is_gsi, read_gsi),
    Format("RW5", ("rw5",), is_rw5, read_rw5),
    Format("Nikon RAW", ("raw",), is_nikon, read_nikon),
    Format("STAR*NET", ("snproj", "dat"), is_starnet, read_starnet, starnet_crs),
    Format("CSV", ("csv", "txt", "tsv"), lambda source: True, read_text_table),
)


def is_list(content: Content) -> bool:
    """Of points."""
    return isinstance(content, Table) and holds_points(content)


def format_of(source: Source) -> Format:
    return next(each for each in FORMATS if each.recognises(source))


def stated_crs(paths: Iterable[Path], encoding: str = "") -> str:
    """The first that a file names as its own. What is wrong with a file is left for its reader to say."""
    for path in filter(Path.is_file, paths):  # a pipe can be read only once
        with contextlib.suppress(OSError, TrigpointError), path.open("rb") as file:
            opening = Source(path.name, file.read(OPENING_BYTES), encoding=encoding)
            tell = next((each.states_crs for each in FORMATS if each.states_crs and each.recognises(opening)), None)
            if crs := tell and tell(Source(path.name, read_bytes(path), encoding=encoding)):
                return crs
    return ""


def read_source(source: Source) -> Content:
    content = format_of(source).read(source)
    if isinstance(content, FieldBook) and not is_xml(source):  # XML states its encoding, and may be one long line
        texts = (value for record in content.records for value in record if isinstance(value, str))
        if doubt := source.encoding_doubt(texts):
            content.note(None, "reading", doubt)
    return content
