"""The columns that several sheets share. The first ten letters of a field name, which a Shapefile keeps, tell it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..geometry.ellipsoid import EllipsoidFrame
from ..geometry.equations import ANGULAR
from ..language import tr
from ..network.model import KIND_NAMES, OBSERVED_HEIGHTS, ROLE_NAMES, Kind, Network, Observations, Points, only_where
from ..network.units import Units, metres_in
from .sheet import Column

# Of the whole point, its position and its height. Only some results have them.
MOVEMENT_FIELDS = ("detect_mm", "detect_p_mm", "detect_h_mm")


class ShownUnits(NamedTuple):
    """For each observation, a unit's size in metres or radians, and its name."""

    sizes: np.ndarray
    names: np.ndarray


def value_units(observations: Observations, units: Units) -> ShownUnits:
    shown = _all_in(len(observations), metres_in(units.length), units.length)
    for rows, size, name in (
        (ANGULAR[observations.kind], units.radians, units.decimal_angle),
        (observations.are(Kind.EAST, Kind.NORTH), metres_in(units.coordinate), units.coordinate),
        (observations.are(*OBSERVED_HEIGHTS), metres_in(units.height), units.height),
    ):
        shown.sizes[rows] = size
        shown.names[rows] = name
    return shown


def fine_units(observations: Observations, units: Units) -> ShownUnits:
    """Of corrections and standard deviations."""
    shown = _all_in(len(observations), 1e-3, "mm")
    angular = ANGULAR[observations.kind]
    shown.sizes[angular] = units.fine_radians
    shown.names[angular] = units.fine_angle
    return shown


def _all_in(count: int, size: float, name: str) -> ShownUnits:
    return ShownUnits(np.full(count, size, float), np.array([name] * count, object))


def verdicts(ratio: np.ndarray) -> np.ndarray:
    """From a value over its limit. None where there was no test."""
    words = np.full(len(ratio), None, object)
    words[np.isfinite(ratio)] = "pass"
    words[ratio > 1] = "fail"
    return words


def role_names(result: Result) -> np.ndarray:
    """The role of each point's position, or of its height where it has no position."""
    role = result.network.points.role
    has_position = np.isfinite(result.positions[:, 0])
    return ROLE_NAMES[np.where(has_position, role[:, 0], role[:, 1])]


def earth_columns(result: Result) -> list[Column]:
    """For every point: the second height where the geoid is known, and geocentric coordinates in a geographic CRS."""
    frame, units, columns = result.frame, result.network.units, []
    if not isinstance(frame, EllipsoidFrame):
        return []
    if frame.geoid.is_known:
        columns += [
            Column(
                "ellipsoidal_height", tr("Ellipsoidal height [{unit}]", unit=units.height), result.ellipsoidal_heights
            ),
            Column("geoid_height", tr("Geoid height [m]"), result.geoid_heights),
        ]
    if units.geographic:
        for axis, values in zip("xyz", result.geocentric.T):
            columns.append(Column(f"ecef_{axis}", tr("Geocentric {axis} [m]", axis=axis.upper()), values))
    return columns


def end_columns(network: Network, observations: Observations) -> list[Column]:
    return [
        Column("station", tr("Station"), network.ids_or_none(observations.station)),
        Column("target", tr("Target"), network.ids_or_none(observations.target)),
    ]


def sight_columns(network: Network, observations: Observations) -> list[Column]:
    return [
        *end_columns(network, observations),
        Column("backsight", tr("Backsight"), network.ids_or_none(observations.backsight)),
        Column("type", tr("Type"), KIND_NAMES[observations.kind]),
    ]


def set_column(observations: Observations) -> Column:
    return Column("set", tr("Direction set"), only_where(observations.set > 0, observations.set.astype(str)))


def description_column(points: Points) -> Column:
    return Column("description", tr("Description"), only_where(points.description != "", points.description))


def shift_columns(shifts: np.ndarray) -> list[Column]:
    east, north, height = shifts.T * 1000
    return [
        Column("shift_e_mm", tr("Shift east [mm]"), east),
        Column("shift_n_mm", tr("Shift north [mm]"), north),
        Column("shift_h_mm", tr("Shift height [mm]"), height),
    ]


def magnify_column(count: int, magnify: float) -> Column:
    return Column("magnify", tr("Drawn magnified by"), np.full(count, float(magnify)))


def ellipse_columns(ellipses: np.ndarray, units: Units, confidence: float, magnify: float) -> list[Column]:
    """`ellipses` are at the chosen confidence."""
    major, minor, bearing = ellipses.T
    return [
        Column("major_mm", tr("Semi-major axis [mm]"), major * 1000),
        Column("minor_mm", tr("Semi-minor axis [mm]"), minor * 1000),
        Column("bearing", tr("Bearing [{unit}]", unit=units.decimal_angle), bearing / units.radians),
        Column("confidence", tr("Confidence [%]"), np.full(len(ellipses), float(confidence))),
        magnify_column(len(ellipses), magnify),
    ]
