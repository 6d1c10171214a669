"""“Vertical angle” means up from the horizon to some, and down from the zenith to others. The values tell which."""

from __future__ import annotations

import math

import numpy as np

from ...errors import Finding
from ...language import tr
from ...network.model import Kind
from ...network.units import wrap
from .cells import Cells
from .headers import is_named_vertical_angle, may_be_elevation
from .measurements import Measurements
from .values import ROUNDING

STEEP = math.sqrt(0.5)  # the cosine of a zenith angle that is nearer the vertical than the horizon


def settled_verticals(cells: Cells, measured: Measurements) -> tuple[Measurements, list[Finding]]:
    kind, value = measured.kind.copy(), measured.value.copy()
    readable = np.isfinite(value)
    angles = np.where(readable, value, 0.0)
    level_from_horizon = np.cos(angles) > STEEP
    level_from_zenith = np.abs(np.cos(angles)) <= STEEP
    past_the_zenith = np.cos(angles) < -ROUNDING
    in_field = readable & (kind == Kind.ZENITH) & cells.filled("zenith")[measured.rows]
    typed = readable & (kind == Kind.VERTICAL_ANGLE)
    notes = []
    if in_field.any() and is_named_vertical_angle(cells) and level_from_horizon[in_field].all():
        kind[in_field] = Kind.VERTICAL_ANGLE
        text = tr("{header} is taken as counted up from the horizon.", header=cells.headers["zenith"])
        notes.append(cells.table.fault(None, text, "reading"))
    elif typed.any() and level_from_zenith[typed].all():
        if past_the_zenith[typed].any():
            kind[typed] = Kind.ZENITH
            text = tr("the vertical angles lie about a right angle, so they are taken as zenith angles.")
            notes.append(cells.table.fault(None, text, "reading"))
        else:
            text = tr(
                "all vertical angles are steeper than 45°, and are taken as counted up from the horizon. If they are zenith angles, set their type to zenith."
            )
            notes.append(cells.table.fault(None, text, "steep_angles"))

    is_vertical = readable & (kind == Kind.VERTICAL_ANGLE)
    text = tr(
        "a vertical angle runs from the horizon to a right angle, up or down. Correct it, or set the type to zenith."
    )
    cells.fault(measured.rows[is_vertical & past_the_zenith], text)
    value[is_vertical] = wrap(value[is_vertical])
    _refuse_impossible_zeniths(
        cells, measured.rows[readable & (kind == Kind.ZENITH)], value[readable & (kind == Kind.ZENITH)]
    )
    return measured._replace(kind=kind, value=value), notes


def _refuse_impossible_zeniths(cells: Cells, rows: np.ndarray, zeniths: np.ndarray) -> None:
    text = tr(
        "a zenith angle runs from straight up to a full circle. Correct it; an angle from the horizon has the type vertical_angle."
    )
    cells.fault(rows[(zeniths < 0) | (zeniths > math.tau)], text)
    if may_be_elevation(cells):
        text = tr(
            "the vertical angle is far from a level zenith angle, so it may be counted from the horizon. Name the field elevation_angle if it is, and zenith if not."
        )
        cells.fault(rows[np.abs(np.cos(zeniths)) > STEEP][:1], text)
