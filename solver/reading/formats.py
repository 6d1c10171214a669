"""The register of file formats. Each is told by its content, never by the file's name."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Union

from ..network.model import Network
from .exchange.dna.reader import dna_crs, is_dna, read_dna
from .exchange.gama.reader import read_gama
from .exchange.starnet.reader import is_starnet, read_starnet
from .fieldbooks.gsi import is_gsi, read_gsi
from .fieldbooks.gvx import is_gvx, read_gvx
from .fieldbooks.jobxml import is_jobxml, read_jobxml
from .fieldbooks.landxml import is_landxml, read_landxml
from .fieldbooks.m5 import is_m5, read_m5
from .fieldbooks.nikon import is_nikon, read_nikon
from .fieldbooks.records import FieldBook
from .fieldbooks.rw5 import is_rw5, read_rw5
from .fieldbooks.sdr import is_sdr, read_sdr
from .files import Source
from .tables.delimited import read_text_table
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
    Format("Gama XML", ("gkf", "xml"), is_xml, read_gama),
    Format("DynAdjust DNA", ("stn", "msr", "geo"), is_dna, read_dna, dna_crs),
    Format("M5", ("m5", "dat"), is_m5, read_m5),
    Format("GSI", ("gsi",), is_gsi, read_gsi),
    Format("RW5", ("rw5",), is_rw5, read_rw5),
    Format("SDR", ("sdr",), is_sdr, read_sdr),
    Format("Nikon RAW", ("raw",), is_nikon, read_nikon),
    Format("STAR*NET", ("snproj", "dat"), is_starnet, read_starnet),
    Format("CSV", ("csv", "txt", "tsv"), lambda source: True, read_text_table),
)


def stated_crs(source: Source) -> str:
    own = next(each for each in FORMATS if each.recognises(source))
    return own.states_crs(source) if own.states_crs else ""


def read_source(source: Source) -> Content:
    content = next(each for each in FORMATS if each.recognises(source)).read(source)
    if isinstance(content, FieldBook) and not is_xml(source):  # XML states its encoding, and may be one long line
        texts = (value for record in content.records for value in record if isinstance(value, str))
        if doubt := source.encoding_doubt(texts):
            content.note(None, "reading", doubt)
    return content
