"""PROJ's operations on heights. As in `projection.py`, no pyproj object outlives a call."""

from __future__ import annotations

import os
import warnings
from typing import NamedTuple

import numpy as np

from .projection import crs_parts, offline_pyproj

NEAR = 0.01  # degrees around the network's middle, in which an operation must hold


class HeightOperation(NamedTuple):
    """From heights to ellipsoidal heights, by grids. Either their `files` are all installed, or some are `missing`."""

    pipeline: str = ""
    files: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()


def can_run(pipeline: str) -> bool:
    with offline_pyproj() as pyproj:
        try:
            pyproj.Transformer.from_pipeline(pipeline)
        except pyproj.exceptions.ProjError:
            return False
    return True


def heights_by(pipeline: str, degrees: np.ndarray) -> np.ndarray:
    """What the pipeline makes of the height 0 at each longitude and latitude; NaN where it has no value."""
    heights = np.full(len(degrees), np.nan)
    known = np.flatnonzero(np.isfinite(degrees).all(axis=1))
    if len(known):
        # pyproj takes an array of one element for a scalar, so the first is sent twice.
        longitude, latitude = degrees[np.append(known, known[0])].T
        with offline_pyproj() as pyproj:
            transformer = pyproj.Transformer.from_pipeline(pipeline)
            heights[known] = transformer.transform(longitude, latitude, np.zeros(len(longitude)))[2][:-1]
    return np.where(np.isfinite(heights), heights, np.nan)


def height_operations(definition: str, longitude: float, latitude: float) -> list[HeightOperation]:
    """Those that hold at this place for the CRS's vertical part, the best first. They need plain degrees from Greenwich."""
    with offline_pyproj() as pyproj, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of the missing grid, which the caller names
        geodetic, vertical = crs_parts(definition)
        if geodetic is None or vertical is None or geodetic.prime_meridian is None or geodetic.prime_meridian.longitude:
            return []
        area = pyproj.transformer.AreaOfInterest(longitude - NEAR, latitude - NEAR, longitude + NEAR, latitude + NEAR)
        try:
            with_heights = pyproj.crs.CompoundCRS("heights", [geodetic, vertical])
            in_space = pyproj.CRS.from_json_dict(_with_height_axis(geodetic.to_json_dict()))
            group = pyproj.transformer.TransformerGroup(with_heights, in_space, always_xy=True, area_of_interest=area)
        except pyproj.exceptions.ProjError:
            return []
        found = []
        for transformer in group.transformers:
            steps = transformer.operations or [pyproj.crs.CoordinateOperation.from_string(transformer.to_wkt())]
            files = tuple(grid.full_name for step in steps for grid in step.grids)
            if files and all(map(os.path.isfile, files)) and "allpark" not in transformer.description:
                found.append(HeightOperation(transformer.definition, files))
        for operation in group.unavailable_operations:
            if missing := tuple(grid.short_name for grid in operation.grids if not grid.available):
                found.append(HeightOperation(missing=missing))
        return found


def _with_height_axis(geographic: dict) -> dict:
    """`CRS.to_3d` came with pyproj 3.1."""
    axes = geographic["coordinate_system"]["axis"][:2]
    up = {"name": "Ellipsoidal height", "abbreviation": "h", "direction": "up", "unit": "metre"}
    unnumbered = {key: value for key, value in geographic.items() if key != "id"}
    return {**unnumbered, "coordinate_system": {"subtype": "ellipsoidal", "axis": [*axes, up]}}
