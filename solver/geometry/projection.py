"""The door to pyproj, which `vertical.py` also goes through.

No pyproj object outlives a call: pyproj 3.7.0 to 3.7.2 crash when one is used after its thread has ended.
"""

from __future__ import annotations

import functools
import math
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from ..errors import TrigpointError
from ..language import tr
from ..network.units import GEOGRAPHIC_UNITS, SAME_UNIT, unit_named

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

WHOLE_EARTH = (-180, -90, 180, 90)  # west, south, east and north, in degrees
AREA_MARGIN = 1  # degrees; surveys run a little over the edge of their zone
LARGEST_SERIES_ERROR = 1e-3  # degrees; a round trip that misses by more has crossed a seam of the map
_COMPASS = {"east": (1.0, 0.0), "north": (0.0, 1.0), "west": (-1.0, 0.0), "south": (0.0, -1.0)}
_SHIFTED_LONGITUDE = re.compile(r'\+lon_0=(?![-+0.]*([\s"]|$))')
_spare_data_folders: list[str] = []


@dataclass(frozen=True)
class Projection:
    """A CRS as plain values. `axes` gives the first and second stored coordinate as (east, north) unit vectors.

    `radians` are in one unit of its longitude and latitude.
    """

    name: str
    unit: str
    height_unit: str
    axes: tuple[tuple[float, float], ...]
    geographic: bool = False
    semi_major: float = 0.0
    eccentricity_squared: float = 0.0
    pipeline: str = ""
    radians: float = math.pi / 180
    prime_meridian: float = 0.0
    area: tuple[float, ...] = WHOLE_EARTH

    @property
    def on_earth(self) -> bool:
        return self.semi_major > 0

    def to_grid(self, geodetic: np.ndarray) -> np.ndarray:
        """From longitude east of Greenwich and latitude, in radians."""
        return self._convert((geodetic - [self.prime_meridian, 0]) / self.radians, "FORWARD")

    def to_geodetic(self, grid: np.ndarray) -> np.ndarray:
        first = self._convert(grid, "INVERSE")
        # Some inverse projections are series, good to a millimetre; a second pass makes them match the forward one.
        error = self._convert(self._convert(first, "FORWARD"), "INVERSE") - first
        corrected = first - np.where(np.abs(error) < LARGEST_SERIES_ERROR, error, 0)
        return corrected * self.radians + [self.prime_meridian, 0]

    def covers(self, grid: np.ndarray) -> np.ndarray:
        """Whether each position lies within a degree of the CRS's area of use."""
        longitude, latitude = np.degrees(self.to_geodetic(grid)).T
        west, south, east, north = self.area
        width = (east - west) % 360  # the area may cross the antimeridian
        if width == 0:
            width = 360
        in_longitude = (longitude - west + AREA_MARGIN) % 360 <= width + 2 * AREA_MARGIN
        in_latitude = (latitude >= south - AREA_MARGIN) & (latitude <= min(north + AREA_MARGIN, 90))
        return in_longitude & in_latitude

    def _convert(self, pairs: np.ndarray, direction: str) -> np.ndarray:
        if not self.pipeline:
            return np.array(pairs, float)
        return _transform(_pyproj().Transformer.from_pipeline(self.pipeline), pairs, direction)


def offer_proj_data(folders: Iterable[str]) -> None:
    """Folders with PROJ's data, which serve if pyproj has none of its own."""
    _spare_data_folders[:] = folders


@functools.cache
def _pyproj() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of missing data, which is mended or refused here
        pyproj = _import_pyproj()
        if not _knows_codes(pyproj):
            _take_spare_data(pyproj)
    return pyproj


@contextmanager
def offline_pyproj() -> Iterator[ModuleType]:
    """Nothing is fetched, even where the user's PROJ is set up to download grids."""
    pyproj = _pyproj()
    was_online = pyproj.network.is_network_enabled()
    if was_online:
        pyproj.network.set_network_enabled(False)
    try:
        yield pyproj
    finally:
        if was_online:
            pyproj.network.set_network_enabled(True)


def _import_pyproj() -> ModuleType:
    try:
        import pyproj
    except ImportError:
        raise TrigpointError(
            tr("Points with a CRS need the Python package pyproj. Install it: pip install pyproj")
        ) from None
    return pyproj


def _knows_codes(pyproj: ModuleType) -> bool:
    """Not if PROJ's database is missing, or is that of another version."""
    try:
        pyproj.CRS.from_epsg(4326)
    except (pyproj.exceptions.DataDirError, pyproj.exceptions.CRSError):
        return False
    return True


def _take_spare_data(pyproj: ModuleType) -> None:
    """A database of another version is not refused here, since a CRS that is spelled out needs none."""
    folders = [folder for folder in _spare_data_folders if os.path.isfile(os.path.join(folder, "proj.db"))]
    if folders:
        pyproj.datadir.set_data_dir(folders[0])
    try:
        pyproj.datadir.get_data_dir()
    except pyproj.exceptions.DataDirError:
        raise _lack_of_data() from None


def _lack_of_data() -> TrigpointError:
    return TrigpointError(
        tr(
            "pyproj finds no PROJ database that it can use. Set PROJ_DATA to the folder with its proj.db, or install it anew: pip install --force-reinstall pyproj"
        )
    )


def _transform(transformer: Transformer, pairs: np.ndarray, direction: str = "FORWARD") -> np.ndarray:
    converted = np.full(pairs.shape, np.nan)
    known = np.flatnonzero(np.isfinite(pairs).all(axis=1))
    if len(known):
        # pyproj takes an array of one element for a scalar, so the first is sent twice.
        x, y = pairs[np.append(known, known[0])].T
        converted[known] = np.column_stack(transformer.transform(x, y, direction=direction))[:-1]
    return np.where(np.isfinite(converted), converted, np.nan)


def reproject(pairs: np.ndarray, source: str, target: str) -> np.ndarray:
    if source == target or not source or not target:
        return pairs
    with offline_pyproj() as pyproj:
        return _transform(pyproj.Transformer.from_crs(_parse(source), _parse(target), always_xy=True), pairs)


def crs_parts(definition: str) -> tuple[CRS | None, CRS | None]:
    """The geodetic CRS behind the positions, and the vertical CRS. For use within one call."""
    whole = _parse(definition)
    vertical = [part for part in _unbound(whole).sub_crs_list if _unbound(part).is_vertical]
    return _horizontal_part(whole).geodetic_crs, next(iter(vertical), None)


@functools.lru_cache(maxsize=32)
def map_crs(definition: str) -> str:
    """The geographic CRS on the datum of a geocentric one. Any other is returned as it is."""
    if not definition or not _unbound(_parse(definition)).is_geocentric:
        return definition
    pyproj, geocentric = _pyproj(), _unbound(_parse(definition))
    kept = {
        key: value for key, value in geocentric.to_json_dict().items() if key in ("name", "datum", "datum_ensemble")
    }
    axes = pyproj.CRS.from_epsg(4326).to_json_dict()["coordinate_system"]
    geographic = pyproj.CRS.from_json_dict({**kept, "type": "GeographicCRS", "coordinate_system": axes})
    code = geographic.to_epsg()
    return f"EPSG:{code}" if code else str(geographic.to_wkt())


@functools.lru_cache(maxsize=32)
def has_ellipsoidal_axis(definition: str) -> bool:
    """Whether the CRS's heights are ellipsoidal ones, as in EPSG:4979."""
    return any("ellipsoidal" in axis.name.lower() for axis in _unbound(_parse(definition)).axis_info)


def esri_definition(definition: str) -> str:
    """As a `.prj` file holds it. Empty for the few that this dialect cannot describe."""
    try:
        return _parse(definition).to_wkt("WKT1_ESRI") or ""
    except _pyproj().exceptions.CRSError:
        return ""


def plain_name(name: str) -> str:
    """`WGS 84` and `WGS84` are one."""
    return re.sub(r"[\W_]", "", name).upper()


@functools.lru_cache(maxsize=32)
def geodetic_name(definition: str) -> str:
    """The short name of the frame, such as GDA94."""
    geodetic = _horizontal_part(_parse(definition)).geodetic_crs
    return "" if geodetic is None else geodetic.name


def crs_named(name: str) -> str:
    """The code of the map CRS with exactly this name; empty if there is none."""
    if not re.fullmatch(r"[A-Za-z][\w ()/-]+", name):
        return ""
    try:
        crs = _parse(name)
    except TrigpointError:
        return ""
    code = crs.to_epsg() if plain_name(crs.name) == plain_name(name) else None
    return map_crs(f"EPSG:{code}") if code else ""


def datum_names(definition: str) -> tuple[str, str]:
    """Of the geodetic datum with its ellipsoid, and of the heights' datum. Empty where the CRS has none."""
    whole = _parse(definition)
    crs = _horizontal_part(whole)
    geodetic = ""
    if crs.ellipsoid is not None:  # older pyproj gives no datum for an ensemble
        datum = crs.datum or crs.geodetic_crs or crs
        geodetic = f"{datum.name}, {crs.ellipsoid.name}"
    vertical = [part.name for part in map(_unbound, _unbound(whole).sub_crs_list) if part.is_vertical]
    return geodetic, ", ".join(vertical)


@functools.lru_cache(maxsize=32)
def projection_of(definition: str) -> Projection:
    whole = _parse(definition)
    crs = _horizontal_part(whole)
    if crs.is_geocentric:
        text = tr(
            "{crs} is geocentric, and no map CRS. Import the points' file with this CRS, which gives layers in longitude and latitude."
        )
        raise TrigpointError(text.format(crs=whole.name))
    if len(crs.axis_info) < 2:
        raise TrigpointError(tr("{crs} is no map CRS. Use a projected or geographic one.", crs=whole.name))
    if not _has_plain_latitudes(crs, definition):
        raise _not_plain(whole)
    local = Projection(_full_name(whole), _plan_unit(crs), _height_unit(whole), _stored_axes(crs))
    geodetic, ellipsoid, meridian = crs.geodetic_crs, crs.ellipsoid, crs.prime_meridian
    if geodetic is None or ellipsoid is None or meridian is None:
        return local
    return replace(
        local,
        geographic=crs.is_geographic,
        semi_major=ellipsoid.semi_major_metre,
        eccentricity_squared=1 - (ellipsoid.semi_minor_metre / ellipsoid.semi_major_metre) ** 2,
        pipeline=_pipeline(crs, local.name),
        radians=geodetic.axis_info[0].unit_conversion_factor,
        prime_meridian=meridian.longitude * float(meridian.unit_conversion_factor),
        area=tuple(crs.area_of_use.bounds) if crs.area_of_use else WHOLE_EARTH,
    )


def _has_plain_latitudes(crs: CRS, definition: str) -> bool:
    """Not with a rotated pole, geocentric latitudes, a shifted longitude, or axes that count west or south."""
    geodetic = crs.geodetic_crs
    if geodetic is None:
        return True
    is_derived = "base_crs" in geodetic.to_json_dict()
    # PROJ keeps a shift only as a remark on the CRS, and PROJ 7 only in the definition.
    texts = (geodetic.remarks or "", definition if crs.is_geographic else "")
    is_shifted = any(map(_SHIFTED_LONGITUDE.search, texts))
    directions = {axis.direction for axis in geodetic.axis_info[:2]}
    return geodetic.is_geographic and directions == {"east", "north"} and not is_derived and not is_shifted


def _not_plain(crs: CRS) -> TrigpointError:
    return TrigpointError(
        tr(
            "The CRS {crs} does not count plain longitude and latitude: it has a rotated pole, or unusual axes or units. Reproject the points to an ordinary projected or geographic CRS.",
            crs=crs.name,
        )
    )


def _plan_unit(crs: CRS) -> str:
    size = crs.axis_info[0].unit_conversion_factor
    if not crs.is_geographic:
        return unit_named(size)
    for name, radians in GEOGRAPHIC_UNITS.items():
        if abs(size / radians - 1) < SAME_UNIT:
            return name
    raise _not_plain(crs)


def _parse(definition: str) -> CRS:
    pyproj = _pyproj()
    try:
        return pyproj.CRS.from_user_input(definition)
    except pyproj.exceptions.CRSError:
        if not _knows_codes(pyproj):
            raise _lack_of_data() from None
        raise TrigpointError(
            tr("The CRS {crs} is not known. Give a code such as EPSG:25833.", crs=definition[:80])
        ) from None


def _unbound(crs: CRS) -> CRS:
    """Without the transformation to another datum that a definition may carry."""
    if crs.is_bound and crs.source_crs is not None:
        return crs.source_crs
    return crs


def _horizontal_part(whole: CRS) -> CRS:
    crs = _unbound(whole)
    if crs.sub_crs_list:
        crs = crs.sub_crs_list[0]
    return _unbound(crs)


def _full_name(crs: CRS) -> str:
    identifier = crs.to_json_dict().get("id")
    if not identifier:
        return crs.name
    return f"{crs.name} ({identifier['authority']}:{identifier['code']})"


def _height_unit(whole: CRS) -> str:
    """Empty if the CRS has no heights."""
    for axis in _unbound(whole).axis_info:
        if axis.direction == "up":
            return unit_named(axis.unit_conversion_factor)
    return ""


def _stored_axes(crs: CRS) -> tuple[tuple[float, float], ...]:
    first, second = (axis.direction for axis in crs.axis_info[:2])
    on_compass = first in _COMPASS and second in _COMPASS and first != second
    if not on_compass or (first, second) == ("north", "east"):  # GIS software stores these east first
        return _COMPASS["east"], _COMPASS["north"]
    return _COMPASS[first], _COMPASS[second]


def _pipeline(crs: CRS, name: str) -> str:
    """PROJ's steps from longitude and latitude to the grid; empty for a geographic CRS."""
    if crs.is_geographic:
        return ""
    pyproj = _pyproj()
    try:
        return pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).definition
    except pyproj.exceptions.ProjError:
        raise TrigpointError(
            tr("PROJ cannot compute in {crs}. Reproject the points, or take their CRS away.", crs=name)
        ) from None
