"""A list of points in a geocentric CRS, as longitude, latitude and ellipsoidal height on the same datum."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import Finding, TrigpointError
from ...geometry.geocentric import from_geocentric
from ...geometry.projection import projection_of
from ...language import tr
from .headers import point_cells
from .table import Table

NEAR_THE_GROUND = 100_000.0  # metres from the ellipsoid, beyond which three numbers are no geocentric position


def in_geographic(table: Table, geographic_crs: str) -> Table:
    faults: list[Finding] = []
    cells = point_cells(table, faults)
    names = ("east", "north", "height") if "east" in cells else ("x", "y", "height")
    if not any(name in cells for name in names[:2]):
        return table
    geocentric = np.column_stack([cells.numbers(name) for name in names])
    is_blank = np.isnan(geocentric)
    text = tr("in a geocentric CRS a point needs X, Y and Z. Give all three, or none.")
    cells.fault(is_blank.any(axis=1) & ~is_blank.all(axis=1), text)
    projection = projection_of(geographic_crs)
    longitude, latitude, height = from_geocentric(projection, np.where(np.isinf(geocentric), np.nan, geocentric)).T
    text = tr("as geocentric X, Y and Z in metres, the point is not on the earth. Check the CRS, and the fields.")
    cells.fault(np.abs(height) > NEAR_THE_GROUND, text)
    if faults:
        raise TrigpointError(faults)
    converted = {
        "longitude": (longitude - projection.prime_meridian) / projection.radians,
        "latitude": latitude / projection.radians,
        "ellipsoidal_height [m]": height,
    }
    used = {cells.headers.get(name) for name in (*names, "ellipsoidal_height")}
    columns = {header: cells for header, cells in table.columns.items() if header not in {*used, *converted}}
    for header, values in converted.items():
        columns[header] = [None if np.isnan(each) else each for each in values.tolist()]
    text = tr(
        "the geocentric coordinates are taken as longitude, latitude and ellipsoidal height in {crs}. The result has both.",
        crs=projection.name,
    )
    mapping = {name: header for name, header in table.mapping.items() if header not in used}
    return replace(table, columns=columns, mapping=mapping, notes=[*table.notes, table.fault(None, text, "reading")])
