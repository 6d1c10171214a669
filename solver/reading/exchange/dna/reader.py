"""Telling the three files apart."""

from __future__ import annotations

from ....errors import TrigpointError
from ....language import tr
from ...files import Source
from ...tables.table import Table
from . import stations
from .measurements import read_measurements
from .records import Header, header_of


def is_dna(source: Source) -> bool:
    return header_of(source) is not None


def read_dna(source: Source) -> Table:
    header = header_of(source) or Header("")
    if header.content == "GEO":
        return stations.read_geoid(source)
    if header.content not in ("STN", "MSR") or not header.version.startswith("3."):
        text = tr(
            "{name}, line 1: only the station, measurement and geoid files of DNA version 3 are read. Export those from DynAdjust."
        )
        raise TrigpointError(text.format(name=source.name))
    return stations.read_stations(source, header) if header.content == "STN" else read_measurements(source, header)


def dna_crs(source: Source) -> str:
    header = header_of(source)
    return stations.stated_crs(source, header) if header and header.content == "STN" else ""
