"""What a table of points says of the geoid: its height, and the deflection of the vertical."""

from __future__ import annotations

import numpy as np

from ...language import tr
from ...network.settings import OPTIONS
from ...network.units import ARC_SECOND
from .cells import FINE_ANGLE_UNITS, LENGTH_UNITS, Cells

LARGEST_DEFLECTION = 200 * ARC_SECOND  # twice the largest that has been measured


def geoid_heights(cells: Cells) -> np.ndarray:
    heights = cells.numbers("geoid_height") * LENGTH_UNITS[cells.unit("geoid_height", LENGTH_UNITS) or "m"]
    too_large = np.isfinite(heights) & (np.abs(heights) > OPTIONS["geoid_height"].most)
    text = tr("the geoid is nowhere this far from the ellipsoid. Give its height above the ellipsoid, in metres.")
    cells.fault(too_large, text)
    return heights


def deflections(cells: Cells) -> np.ndarray:
    """To the east and to the north."""
    leans = np.column_stack(
        [
            cells.numbers(name) * FINE_ANGLE_UNITS[cells.unit(name, FINE_ANGLE_UNITS) or "arcsec"]
            for name in ("deflection_east", "deflection_north")
        ]
    )
    text = tr("only one part of the deflection is given. Give deflection_north and deflection_east, or neither.")
    cells.fault(np.isnan(leans[:, 0]) != np.isnan(leans[:, 1]), text)
    too_large = np.isfinite(leans) & (np.abs(leans) > LARGEST_DEFLECTION)
    cells.fault(too_large.any(axis=1), tr("no deflection of the vertical is this large. Give it in arc seconds."))
    return leans
