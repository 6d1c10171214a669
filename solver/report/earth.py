"""Words for the earth model that a result rests on, and for its extra unknowns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..adjustment.extra_unknowns import split_key
from ..adjustment.result import Result
from ..geometry.geoid import Geoid
from ..language import listing, mark, tr
from ..network.model import VERTICALS
from ..network.units import ARC_SECOND
from .blocks import rounded


class _Display(NamedTuple):
    label: str
    factor: float
    unit: str
    digits: int


# Rotations about the earth's axes say the same as those in the horizon, and are left to the JSON result.
_PARAMETERS = {
    "scale": _Display(mark("Distance scale"), 1e6, " ppm", 2),
    "constant": _Display(mark("Additive constant"), 1e3, " mm", 2),
    "refraction": _Display(mark("Refraction coefficient"), 1, "", 3),
    "gnss_scale": _Display(mark("GNSS scale"), 1e6, " ppm", 2),
    "gnss_rotation_east": _Display(mark("GNSS rotation about east"), 1 / ARC_SECOND, "″", 2),
    "gnss_rotation_north": _Display(mark("GNSS rotation about north"), 1 / ARC_SECOND, "″", 2),
    "gnss_rotation_up": _Display(mark("GNSS rotation about the vertical"), 1 / ARC_SECOND, "″", 2),
}


MOST_IN_A_PARAGRAPH = 3


def parameters(result: Result) -> list[str]:
    return [f"{title}: {text}." for title, text in parameter_facts(result)]


def has_many_parameters(result: Result) -> bool:
    return len(parameter_facts(result)) > MOST_IN_A_PARAGRAPH


def parameter_facts(result: Result) -> list[tuple[str, str]]:
    """A plan has only their precision."""
    facts = []
    for key, (value, sd, significant) in result.parameters.items():
        name, group = split_key(key)
        if name not in _PARAMETERS:
            continue
        label, factor, unit, digits = _PARAMETERS[name]
        title = f"{tr(label)} ({group})" if group else tr(label)
        if not group and any(split_key(other)[0] == name for other in result.parameters.keys() - {key}):
            title = tr("{name} (no group)", name=title)
        text = f"± {sd * factor:.{digits}f}{unit}"
        if not result.planned:
            judgement = tr("significant") if significant else tr("not significant")
            text = f"{rounded(value * factor, digits):+.{digits}f} {text}, {judgement}"
        facts.append((title, text))
    return facts


def model_text(result: Result, geoid: Geoid) -> str:
    text = tr("geoid height {geoid}, refraction {refraction}", geoid=_source(geoid), refraction=_refraction(result))
    return tr("{model}, with deflections of the vertical", model=text) if geoid.deflects else text


def _source(geoid: Geoid) -> str:
    rest = geoid.grid.name if geoid.grid else f"{geoid.constant + 0.0:g} m"
    if geoid.points is None or not geoid.has_own_heights:
        return rest
    if np.isfinite(geoid.points.geoid_height).all():
        return tr("as given for each point")
    if geoid.borrowed is not None:
        return tr("as given for each point, or for its nearest neighbour")
    return tr("as given for some points, else {rest}", rest=rest)


def _refraction(result: Result) -> str:
    if result.settings.estimate_refraction:
        return tr("as estimated")
    rows = result.solution.observations
    own = rows.refraction[rows.are(*VERTICALS)]
    used = (
        np.unique(np.where(np.isnan(own), result.settings.refraction, own))
        if len(own)
        else [result.settings.refraction]
    )
    return listing([f"{each:g}" for each in used])


def geoid_text(geoid: Geoid) -> str:
    if geoid.varies:
        return _source(geoid)
    return tr("no model; a constant {height:g} m above the ellipsoid", height=geoid.constant + 0.0)


def deflections_text(geoid: Geoid) -> str:
    if geoid.from_slope and geoid.has_own_deflections:
        return tr("deflected as given for the points, else by the slope of the geoid")
    if geoid.from_slope:
        return tr("deflected by the slope of the geoid")
    return (
        tr("deflected as given for the points") if geoid.has_own_deflections else tr("taken as the ellipsoid's normals")
    )
