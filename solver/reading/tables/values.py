"""The values of an observations table and their standard deviations, in metres and radians."""

from __future__ import annotations

import math

import numpy as np

from ...language import tr
from ...network.units import ANGLE_UNITS, ARC_SECOND, METRES, MILLIGON, metres_in
from .cells import FINE_ANGLE_UNITS, LEAST_SD, LENGTH_UNITS, Cells
from .fields import UNIT_WORDS, plain

_ANGLE_UNITS = (*ANGLE_UNITS, "rad")
ROUNDING = 1e-9  # radians by which exactly a full circle may seem to be more


def shown_length_unit(cells: Cells) -> str:
    """The unit that the table states for its lengths, if any."""
    units = [cells.stated_unit(name) for name in ("value", "distance", "slope_distance")]
    units += [UNIT_WORDS.get(plain(text), "") for text in cells.texts("length_unit")[:1]]
    return next((unit for unit in units if unit in METRES), "")


class Values:
    """A row's own unit holds over the header's, and that over the chosen one. `angle_units` are those that were met."""

    def __init__(self, cells: Cells, angle_unit: str, length_unit: str) -> None:
        self.cells, self.angle_unit, self.length_unit = cells, angle_unit, length_unit
        self.angle_units: list[str] = []
        self._row_angle_unit = self._row_units("angle_unit", ANGLE_UNITS)
        self._row_length_unit = self._row_units("length_unit", tuple(METRES))

    def _row_units(self, name: str, allowed: tuple[str, ...]) -> np.ndarray:
        meanings = {word: allowed.index(unit) for word, unit in UNIT_WORDS.items() if unit in allowed}
        chosen = self.cells.words(name, meanings, -1, ", ".join(allowed))
        return np.array([*allowed, ""], object)[chosen]

    def lengths(self, name: str, rows: np.ndarray) -> np.ndarray:
        cells = self.cells
        # The field `value` may hold angles too, so its header may state any unit.
        stated = cells.stated_unit(name) if name == "value" else cells.unit(name, LENGTH_UNITS)
        if stated == "ft" and self.length_unit == "us-ft":  # the header does not say which foot
            stated = self.length_unit
        factor = np.full(len(rows), LENGTH_UNITS.get(stated, metres_in(self.length_unit)))
        if "length_unit" in cells and stated != "km":
            for unit, metres in METRES.items():
                factor[self._row_length_unit[rows] == unit] = metres
        return cells.numbers(name, rows) * factor

    def with_sd(self, name: str, sd_name: str, rows: np.ndarray, angular: bool) -> tuple[np.ndarray, np.ndarray]:
        cells = self.cells
        sd = cells.numbers(sd_name, rows)
        text = tr(
            "{name} is zero or less. Give a positive value, or leave it empty for the instrument's precision; to meet a value exactly, set use = hold."
        )
        cells.fault(rows[sd < LEAST_SD], text.format(name=sd_name))
        sd_unit = cells.unit(sd_name, {**LENGTH_UNITS, **FINE_ANGLE_UNITS})
        if not angular:
            return self.lengths(name, rows), sd * LENGTH_UNITS.get(sd_unit, LENGTH_UNITS["mm"])
        angles, units = self._angles(name, rows)
        if sd_unit in FINE_ANGLE_UNITS:
            return angles, sd * FINE_ANGLE_UNITS[sd_unit]
        sd_lacks_unit = rows[np.isfinite(sd) & ((units == "") | (units == "rad"))]
        if len(sd_lacks_unit):
            cells.needs_angle_unit(int(sd_lacks_unit[0]))
        return angles, sd * np.where(units == "gon", MILLIGON, ARC_SECOND)

    def _angles(self, name: str, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Radians, and the unit that each was read in."""
        own_units = self._row_angle_unit[rows]
        angles, units = self.cells.angles(name, rows, np.where(own_units == "", self._angle_unit_of(name), own_units))
        self.angle_units += sorted(set(units) - {"", "rad"})
        # Readings in gon are often booked on past 400; in degrees, more than 360 shows the wrong unit.
        circles = np.where(units == "gon", 2, 1)
        beyond = np.isfinite(angles) & (np.abs(angles) > circles * math.tau + ROUNDING)
        text = tr("the angle is more than a full circle. Correct it; if the angles are in gon, choose that unit.")
        self.cells.fault(rows[beyond], text)
        return angles, units

    def _angle_unit_of(self, name: str) -> str:
        allowed = (*_ANGLE_UNITS, *LENGTH_UNITS) if name == "value" else _ANGLE_UNITS
        stated = self.cells.unit(name, allowed)
        if stated == "deg" and self.angle_unit in ("dms", "ddd.mmss"):  # the header does not say how they are written
            return self.angle_unit
        return stated if stated in _ANGLE_UNITS else self.angle_unit
