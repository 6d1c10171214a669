"""The adjusted points as LandXML 1.2, for CAD programs and instruments."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from html import escape
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..adjustment.result import Result
from ..errors import TrigpointError
from ..geometry.projection import datum_names, esri_definition, projection_of
from ..language import listing, tr
from ..network.model import Role
from ..network.units import METRES, Units, metres_in
from ..progress import checkpoint
from ..reading.fieldbooks.landxml_points import OWN_FEATURE
from ..version import VERSION
from .files import FileSet, write_text

_NAMESPACE = "http://www.landxml.org/schema/LandXML-1.2"
_METRIC = {
    "areaUnit": "squareMeter",
    "volumeUnit": "cubicMeter",
    "temperatureUnit": "celsius",
    "pressureUnit": "milliBars",
}
_IMPERIAL = {
    "areaUnit": "squareFoot",
    "volumeUnit": "cubicYard",
    "temperatureUnit": "fahrenheit",
    "pressureUnit": "inHG",
}
_LINEAR_UNITS = {"m": "meter", "ft": "foot", "us-ft": "USSurveyFoot"}
_GEOGRAPHIC_UNITS = {"deg": "decimal degrees", "gon": "grads"}
_STANDARD_ERRORS = ("eastingStdError", "northingStdError", "elevationStdError")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_KEPT_SPACES = str.maketrans({"\t": "&#9;", "\n": "&#10;", "\r": "&#13;"})  # a parser would turn them into blanks

Attributes = Mapping[str, str]  # those that are empty are not written


class LandXmlFile(NamedTuple):
    text: str
    warnings: list[str]  # about what the format cannot carry


def write_landxml(files: FileSet, path: Path, result: Result) -> None:
    text, warnings = landxml_text(result)
    write_text(files, path, text)
    files.warnings += warnings


def landxml_text(result: Result) -> LandXmlFile:
    network = result.network
    unit = _linear_unit(network.units)
    awkward = [ascii(name) for name in network.names(result.determined) if _NOT_IN_XML.search(name)]
    if awkward:
        raise TrigpointError(
            tr("XML cannot carry these ids: {names}. Rename them, or export CSV.", names=listing(awkward))
        )
    return LandXmlFile("".join(_document(result, unit)), list(_warnings(result, unit)))


def _linear_unit(units: Units) -> str:
    unit = units.height if units.geographic else units.coordinate
    if unit not in _LINEAR_UNITS:
        text = tr("LandXML has no unit of {unit}. Export CSV, or reproject the points to a CRS in metres or feet.")
        raise TrigpointError(text.format(unit=unit))
    return unit


def _warnings(result: Result, unit: str) -> Iterator[str]:
    network, coordinates = result.network, result.coordinates
    if network.units.height != unit and np.isfinite(coordinates[:, 2]).any():
        text = tr("LandXML has one unit of length, so the heights are converted from {own} to {unit}.")
        yield text.format(own=network.units.height, unit=unit)
    if network.units.geographic:
        yield tr(
            "The CRS is geographic, so positions are written as the attributes latitude and longitude, and heights as a feature. "
            "Many programs read only grid coordinates."
        )
    elif names := network.names(np.isnan(coordinates[:, 0]) & np.isfinite(coordinates[:, 2])):
        text = tr(
            "These points have no position, so their heights are written as a feature, which few programs read: {names}."
        )
        yield text.format(names=listing(names))


def _document(result: Result, unit: str) -> Iterator[str]:
    network, now = result.network, datetime.now()
    head = {"xmlns": _NAMESPACE, "version": "1.2", "date": f"{now:%Y-%m-%d}", "time": f"{now:%H:%M:%S}"}
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<LandXML{_attributes(head)}>\n'
    system, others = ("Metric", _METRIC) if unit == "m" else ("Imperial", _IMPERIAL)
    angles = _GEOGRAPHIC_UNITS.get(network.units.coordinate, "")
    units = {"linearUnit": _LINEAR_UNITS[unit], **others, "latLongAngularUnit": angles}
    yield f"  <Units><{system}{_attributes(units)}/></Units>\n"
    if network.crs:
        yield f"  <CoordinateSystem{_attributes(_coordinate_system(network.crs))}/>\n"
    yield f'  <Application name="Trigpoint" version="{VERSION}"/>\n  <CgPoints>\n'
    features = []
    for point in result.determined.tolist():
        checkpoint()
        element, feature = _point(result, point, METRES[unit])
        yield element
        features.append(feature)
    yield from features  # the schema wants them after all points
    yield "  </CgPoints>\n</LandXML>\n"


def _coordinate_system(crs: str) -> Attributes:
    name = projection_of(crs).name
    code = re.search(r"\(EPSG:(\d+)\)$", name)
    return {
        "name": name,
        "epsgCode": code[1] if code else "",
        "ogcWktCode": esri_definition(crs),
        "verticalDatum": datum_names(crs)[1],
    }


def _point(result: Result, point: int, metres: float) -> tuple[str, str]:
    """Its CgPoint, and the feature for what that cannot say. `metres` are in the file's unit."""
    points, units = result.network.points, result.network.units
    east, north, height = result.coordinates[point].tolist()
    height *= metres_in(units.height) / metres
    given = {"position": math.isfinite(east), "height": math.isfinite(height)}
    # What an instrument stored may have given the datum, but is no control.
    is_fixed = (points.role[point] == Role.FIXED) & np.isfinite(points.coordinates[point, 1:]) & ~points.stored[point]
    fixed = [name for name, held in zip(given, is_fixed) if held and given[name]]
    is_control = len(fixed) == sum(given.values())
    attributes = {
        "name": points.ids[point],
        "desc": points.description[point] or "",
        "role": "control point" if is_control else "calculated",
        "pntSurv": "control" if is_control else "",
    }
    for key, sd in zip(_STANDARD_ERRORS, result.sd_coordinates[point].tolist()):
        attributes[key] = _length(sd / metres) if sd > 0 else ""
    own = {}
    if fixed and (not is_control or height == 0):  # a control point's height of zero is read as none
        own["fixed"] = " ".join(fixed)
    text = ""
    if given["position"] and not units.geographic:
        text = " ".join(filter(None, map(_length, (north, east, height))))
    elif given["height"]:
        own["elevation"] = _length(height)
    if given["position"] and units.geographic:
        attributes.update(latitude=f"{north:.11f}", longitude=f"{east:.11f}")
    feature = ""
    if own:
        attributes["featureRef"] = f"point{point + 1}"
        inside = "".join(f"<Property{_attributes({'label': key, 'value': value})}/>" for key, value in own.items())
        feature = f'    <Feature name="{attributes["featureRef"]}" code="{OWN_FEATURE}">{inside}</Feature>\n'
    return f"    <CgPoint{_attributes(attributes)}>{text}</CgPoint>\n", feature


def _length(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.5f}"


def _attributes(attributes: Attributes) -> str:
    return "".join(f' {key}="{_escaped(value)}"' for key, value in attributes.items() if value)


def _escaped(text: str) -> str:
    return _NOT_IN_XML.sub(" ", escape(text)).translate(_KEPT_SPACES)
