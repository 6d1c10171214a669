"""Map the precision that a new point would have, after Starkl."""

from __future__ import annotations

import math

import numpy as np

from ..classical.single_point import COMBINED, INTERSECTION, RESECTION, precision_raster
from ..errors import TrigpointError
from ..geometry.raster import Raster
from ..language import mark, tr
from ..sheets.networks import bare_points
from .outputs import ONLY_FILE, RasterFile
from .parameters import Choice, ControlPoints, Extent, Number, WholeNumber
from .tool import Outcome, Request, Tool

MOST_COLUMNS = 3000  # finer than a screen shows, and memory grows with the square

POINTS = ControlPoints(
    "points", mark("Control points"), mark("The points to sight to or from. All count as exact."), required=True
)
EXTENT = Extent(
    "extent",
    mark("Extent"),
    mark("The area that the raster covers: from west to east, and from south to north."),
    required=True,
)
KIND = Choice(
    "kind",
    mark("Method"),
    mark("Whether directions are measured at the new point, at the control points, or at both."),
    default="resection",
    choices={"resection": RESECTION, "intersection": INTERSECTION, "combined": COMBINED},
)
LONGEST: Number[float | None] = Number(
    "longest", mark("Longest sight"), mark("Control points that are farther from a cell are not used for it."), unit="m"
)
COLUMNS = WholeNumber(
    "columns",
    mark("Columns of the raster"),
    mark("The number of cells from west to east; at most 3000 are made."),
    default=400,
    least=2,
)


def run(request: Request) -> Outcome[Raster]:
    control = bare_points(request[POINTS].coordinates, request[POINTS].crs)
    columns = min(request[COLUMNS], MOST_COLUMNS)
    longest = request[LONGEST] or math.inf
    raster = precision_raster(control, request.settings, request[EXTENT], columns, KIND.choices[request[KIND]], longest)
    if not np.isfinite(raster.values).any():
        raise TrigpointError(
            tr("No cell is within reach of enough control points. Allow a longer sight, or choose another extent.")
        )
    best = tr("The best semi-axis is {size:.1f} mm.", size=np.nanmin(raster.values))
    return Outcome(raster, lines=[best], raster=raster)


TOOL = Tool(
    id="precisionmap",
    title=mark("Map the precision of a new point (Starkl)"),
    group="classical",
    help=mark(
        "A raster of the major semi-axis, in millimetres, that a new point would have from directions to or from the control points."
    ),
    run=run,
    parameters=(POINTS, EXTENT, KIND, LONGEST, COLUMNS),
    outputs=(
        RasterFile(
            ONLY_FILE,
            mark("Precision of a new point [mm]"),
            mark("The major semi-axis at the chosen confidence, in the control points' CRS."),
        ),
    ),
    sections=("instrument", "testing"),
    main_sections=(),
    reads_network=False,
)
