"""What PROJ does not tell of a grid file: the size of its cells, and the CRS of its longitudes and latitudes."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

GTX_HEADER = struct.Struct(">4d2i")  # south, west, the steps in latitude and longitude, rows and columns
# TIFF's tags and GeoTIFF's keys.
PIXEL_SCALE, TRANSFORMATION, GEO_KEYS = 33550, 34264, 34735
MODEL_TYPE, GEOGRAPHIC_MODEL, GEOGRAPHIC_CRS, USER_DEFINED = 1024, 2, 2048, 32767
MOST_VALUES = 4096  # of one tag, and tags of one image; a header with more is damaged
_VALUE_FORMATS = {PIXEL_SCALE: "d", TRANSFORMATION: "d", GEO_KEYS: "H"}


class GridHeader(NamedTuple):
    """`cell` is in degrees of longitude and latitude."""

    cell: tuple[float, float]
    crs: str = ""


def read_header(path: Path) -> GridHeader | None:
    """None if the file is neither a whole GTX nor a GeoTIFF in longitude and latitude."""
    try:
        with path.open("rb") as file:
            opening = file.read(GTX_HEADER.size)
            if opening[:2] in (b"II", b"MM"):
                return _tiff_header(_tiff_tags(file, opening))
            return _gtx_header(opening, path.stat().st_size)
    except (OSError, ValueError, OverflowError, struct.error):
        return None


def _gtx_header(opening: bytes, size: int) -> GridHeader | None:
    _, _, latitude_step, longitude_step, rows, columns = GTX_HEADER.unpack(opening)
    is_whole = min(rows, columns) > 0 and size == GTX_HEADER.size + 4 * rows * columns
    return GridHeader((longitude_step, latitude_step)) if is_whole else None


def _tiff_header(tags: dict[int, tuple[float, ...]]) -> GridHeader | None:
    directory = tags.get(GEO_KEYS, ())
    keys = dict(zip(directory[4::4], directory[7::4]))
    cell = tags.get(PIXEL_SCALE, ())[:2] or tags.get(TRANSFORMATION, ())[0:6:5]
    if len(cell) < 2 or keys.get(MODEL_TYPE, GEOGRAPHIC_MODEL) != GEOGRAPHIC_MODEL:
        return None
    code = keys.get(GEOGRAPHIC_CRS, USER_DEFINED)
    return GridHeader((abs(cell[0]), abs(cell[1])), f"EPSG:{code}" if 0 < code < USER_DEFINED else "")


def _tiff_tags(file: BinaryIO, opening: bytes) -> dict[int, tuple[float, ...]]:
    """Of the first image. These tags are too long to stand in their entry, which points to them."""
    order = "<" if opening.startswith(b"II") else ">"

    def read(layout: str) -> tuple:
        return struct.unpack(order + layout, file.read(struct.calcsize(order + layout)))

    is_big = struct.unpack_from(order + "H", opening, 2)[0] == 43
    place, count = ("Q", "Q") if is_big else ("I", "H")
    file.seek(8 if is_big else 4)
    file.seek(read(place)[0])
    entries = [read(f"HH{place}{place}") for _ in range(min(read(count)[0], MOST_VALUES))]
    tags = {}
    for tag, _, length, start in entries:
        if tag in _VALUE_FORMATS:
            file.seek(start)
            tags[tag] = read(f"{min(length, MOST_VALUES)}{_VALUE_FORMATS[tag]}")
    return tags
