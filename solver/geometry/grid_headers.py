"""What PROJ does not tell of a grid file: where its nodes are, the CRS that they are in, and the unit of its values."""

from __future__ import annotations

import re
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

GTX_HEADER = struct.Struct(">4d2i")  # south, west, the steps in latitude and longitude, rows and columns
# TIFF's tags and GeoTIFF's keys.
WIDTH, LENGTH = 256, 257
PIXEL_SCALE, TIE_POINT, TRANSFORMATION, GEO_KEYS, METADATA = 33550, 33922, 34264, 34735, 42112
MODEL_TYPE, GEOGRAPHIC_MODEL, GEOGRAPHIC_CRS, USER_DEFINED = 1024, 2, 2048, 32767
RASTER_TYPE, PIXEL_IS_POINT = 1025, 2
MOST_VALUES = 4096  # of one tag, and tags of one image; a header with more is damaged
_VALUE_FORMATS = {PIXEL_SCALE: "d", TIE_POINT: "d", TRANSFORMATION: "d", GEO_KEYS: "H", METADATA: "B"}
_WHOLE_NUMBERS = {3: "H", 4: "I", 16: "Q"}  # by TIFF's type
_UNIT = re.compile(r'name="UNITTYPE" sample="0"[^>]*>([^<]*)<')


class GridHeader(NamedTuple):
    """`cell` and `south_west`, which is a node, are in degrees of longitude and latitude. `nodes` are counted likewise."""

    cell: tuple[float, float]
    crs: str = ""
    south_west: tuple[float, float] = (0.0, 0.0)
    nodes: tuple[int, int] = (0, 0)
    unit: str = ""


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
    south, west, latitude_step, longitude_step, rows, columns = GTX_HEADER.unpack(opening)
    is_whole = min(rows, columns) > 0 and size == GTX_HEADER.size + 4 * rows * columns
    return GridHeader((longitude_step, latitude_step), "", (west, south), (columns, rows)) if is_whole else None


def _tiff_header(tags: dict[int, tuple[float, ...]]) -> GridHeader | None:
    directory = tags.get(GEO_KEYS, ())
    keys = dict(zip(directory[4::4], directory[7::4]))
    cell = tags.get(PIXEL_SCALE, ())[:2] or tags.get(TRANSFORMATION, ())[0:6:5]
    if len(cell) < 2 or keys.get(MODEL_TYPE, GEOGRAPHIC_MODEL) != GEOGRAPHIC_MODEL:
        return None
    code = keys.get(GEOGRAPHIC_CRS, USER_DEFINED)
    crs = f"EPSG:{code}" if 0 < code < USER_DEFINED else ""
    width, height = abs(cell[0]), abs(cell[1])
    column, row, _, left, top = tags.get(TIE_POINT, ())[:5] or (0, 0, 0, *tags.get(TRANSFORMATION, ())[3:8:4])
    to_middle = 0.0 if keys.get(RASTER_TYPE) == PIXEL_IS_POINT else 0.5
    columns, rows = (int(tags.get(tag, (0,))[0]) for tag in (WIDTH, LENGTH))
    south_west = (left + (to_middle - column) * width, top - (rows - 1 + to_middle - row) * height)
    unit = _UNIT.search(bytes(map(int, tags.get(METADATA, ()))).decode("utf-8", "replace"))
    return GridHeader((width, height), crs, south_west, (columns, rows), unit[1] if unit else "")


def _tiff_tags(file: BinaryIO, opening: bytes) -> dict[int, tuple[float, ...]]:
    """Of the first image. Its size stands in the entries themselves; the other tags are too long, and are pointed to."""
    order = "<" if opening.startswith(b"II") else ">"

    def read(layout: str) -> tuple:
        return struct.unpack(order + layout, file.read(struct.calcsize(order + layout)))

    is_big = struct.unpack_from(order + "H", opening, 2)[0] == 43
    place, count = ("Q", "Q") if is_big else ("I", "H")
    file.seek(8 if is_big else 4)
    file.seek(read(place)[0])
    entries = [read(f"HH{place}{place}") for _ in range(min(read(count)[0], MOST_VALUES))]
    tags = {}
    for tag, kind, length, start in entries:
        if tag in (WIDTH, LENGTH) and kind in _WHOLE_NUMBERS:
            tags[tag] = struct.unpack_from(order + _WHOLE_NUMBERS[kind], struct.pack(order + place, start))
        elif tag in _VALUE_FORMATS:
            file.seek(start)
            tags[tag] = read(f"{min(length, MOST_VALUES)}{_VALUE_FORMATS[tag]}")
    return tags
